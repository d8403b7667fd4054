import { forEachChild, type HereDoc, type ParsedScript, parse, type SyntaxNode } from 'unbash';

/** The PKGBUILD cannot be judged. The message ends a sentence that begins with "because". */
export class Unreadable extends Error {}

const MAX_DEPTH = 60;
/** The parser and bash need not agree on what these do to a word or a line. */
const CONTROL_CHARACTER = /(?![\t\n])\p{Cc}/u;

export const DECLARATIONS = new Set(['local', 'declare', 'typeset', 'export', 'readonly']);

export function childrenOf(node: SyntaxNode): SyntaxNode[] {
  const children: SyntaxNode[] = [];
  forEachChild(node, (child) => children.push(child));
  return children;
}

/** The node and all below it, in the order of the text. */
export function nodesIn(node: SyntaxNode, found: SyntaxNode[] = []): SyntaxNode[] {
  found.push(node);
  forEachChild(node, (child) => nodesIn(child, found));
  return found;
}

/** The parser recovers from errors by guessing. This accepts only a tree for which it did not have to. */
export function parseScript(text: string): ParsedScript {
  if (CONTROL_CHARACTER.test(text)) throw new Unreadable('it holds a control character');
  const script = parse(text);
  check(script, text, 0);
  return script;
}

function check(node: SyntaxNode, text: string, depth: number): void {
  if (depth > MAX_DEPTH) throw new Unreadable('it is nested too deeply');
  const source = (node.type === 'Script' && node.source) || text;
  const fail = (what: string, position: number): never => {
    throw new Unreadable(`line ${source.slice(0, position).split('\n').length} has ${what}`);
  };
  const error = node.type === 'Script' ? (node as ParsedScript).errors?.[0] : undefined;
  if (error) fail('a syntax error', error.pos);
  if (node.type === 'Unknown' || ('script' in node && !node.script)) fail('an unknown expansion', node.pos);
  if (node.type === 'HereDoc' && !endsPlainly(node, source)) {
    fail('a here-document whose end is unclear', node.pos);
  }
  forEachChild(node, (child) => check(child, source, depth + 1));
}

/** Checks the parser's answer, because what it takes for a comment after the end would run if bash read on. */
function endsPlainly({ delimiter, closing, body, operator }: HereDoc, text: string): boolean {
  if (!delimiter || !closing || !/^\\?(['"]?)[^\\'"$`\n]+\1$/.test(delimiter.text)) return false;
  const lineEnd = text.indexOf('\n', closing.end);
  const whole = text.slice(body.pos, lineEnd < 0 ? undefined : lineEnd);
  const joined = delimiter.quoted ? whole : whole.replace(/\\./gs, (pair) => (pair === '\\\n' ? '' : pair));
  const lines = joined.split('\n').map((line) => (operator === '<<-' ? line.replace(/^\t+/, '') : line));
  return lines.indexOf(delimiter.value) === lines.length - 1;
}
