import type { Assignment, Command, ParsedScript, SyntaxNode, Word } from 'unbash';
import { isRoutineValue } from './literals.js';
import { childrenOf, DECLARATIONS, Unreadable } from './parse.js';

/** A script with its comments, its spacing and its routine values taken out. */
export interface Outline {
  /** Two scripts with the same tokens differ in nothing else. */
  tokens: ShellToken[];
  /** The routine values, in the order of the text. */
  literals: { name: string; value: string }[];
}

export interface ShellToken {
  text: string;
  position: number;
}

interface Span {
  pos: number;
  end: number;
  /** What stands for the span in the outline, if not its own text. */
  text?: string;
}

/** A word with no expansion, escape or pattern in it, which every shell reads the same way. */
const PLAIN_WORD = /^(?:[\w.+:/@%=,-]|(?<=\w)~|'[^'\n]*'|"[^"$`\\\n]*")+$/;
const DEFAULT_VALUE = /^("?)\$\{(\w+)(:?=)(['"]?)([\w.+~-]+)\4\}\1$/;
/** What may stand between words: blanks, line ends, comments, and the characters of keywords and operators. */
const BETWEEN_WORDS = /[ \t]+|\\\n|\n|#[^\n]*|[\w(){};&|<>!-]+|./gsy;

/**
 * The outline is cut from the script's own text, and not printed from its tree, so that whatever the
 * parser overlooks still has to stay the same. A comment inside a word or a here-document is text too.
 */
export function outlineOf(text: string, script: ParsedScript): Outline {
  const literals: Outline['literals'] = [];
  const spans: Span[] = [];
  const arrays: Span[] = [];

  const addValue = (name: string, word: Word, mayChange: boolean): void => {
    const written = word.text.replace(/\\\n$/, '');
    const isPlain = mayChange && written.length < 4096 && PLAIN_WORD.test(written);
    const value = written.replace(/'([^']*)'|"([^"]*)"/g, '$1$2');
    const isRoutine = isPlain && isRoutineValue(name, value);
    if (isRoutine) literals.push({ name, value });
    // A NUL marks what is not the script's own text, since no script with one gets this far.
    spans.push(
      isPlain ? { pos: word.pos, end: word.end, text: isRoutine ? '\0' : `\0=${value}` } : bounds(word),
    );
  };

  const addAssignment = ({ name, pos, value }: Assignment, mayChange: boolean): void => {
    if (value.type === 'Word') {
      spans.push({ pos, end: value.pos });
      addValue(name, value, mayChange);
      return;
    }
    arrays.push({ pos: value.pos + 1, end: value.end - 1 });
    spans.push({ pos, end: value.pos + 1 }, { pos: value.end - 1, end: value.end });
    for (const element of value.elements) addValue(name, element, mayChange);
  };

  /** The idiom `: ${_commit:=…}`. */
  const addDefault = ({ name: command, prefix, suffix }: Command): boolean => {
    const [word] = suffix;
    if (command?.text !== ':' || prefix.length > 0 || suffix.length !== 1 || word?.type !== 'Word')
      return false;
    const [, outer, name = '', operator, inner, value = ''] = DEFAULT_VALUE.exec(word.text) ?? [];
    // Between double quotes, single ones would be part of the value.
    if (!isRoutineValue(name, value) || (outer && inner === "'")) return false;
    literals.push({ name, value });
    spans.push(bounds(command), { ...bounds(word), text: `\0${name}${operator}` });
    return true;
  };

  const visit = (node: SyntaxNode, inFunction: boolean, parent?: SyntaxNode): void => {
    if (node.type === 'Assignment') {
      // An assignment in front of a command sets that program's environment, so its value must stay.
      const command = parent?.type === 'Command' ? parent.name?.text : '';
      addAssignment(node, !inFunction && !node.index && (command === undefined || DECLARATIONS.has(command)));
    } else if (node.type === 'HereDoc') {
      const lineEnd = text.indexOf('\n', node.closing?.end);
      spans.push(bounds(node), { pos: node.body.pos, end: lineEnd < 0 ? text.length : lineEnd });
    } else if (node.type === 'ArithmeticFor') {
      spans.push({ pos: node.pos, end: node.body.pos });
      visit(node.body, inFunction);
    } else if (node.type === 'Word' || node.type === 'TestCommand' || node.type === 'ArithmeticCommand') {
      spans.push(bounds(node));
    } else if (node.type !== 'Command' || inFunction || !addDefault(node)) {
      for (const child of childrenOf(node)) visit(child, inFunction || node.type === 'Function', node);
    }
  };
  visit(script, false);

  return { tokens: tokenise(text, spans, arrays), literals };
}

const bounds = ({ pos, end }: Span): Span => ({ pos, end });

/** Cuts the text into the spans and the gaps between them. `arrays` are the insides of arrays' brackets. */
function tokenise(text: string, spans: Span[], arrays: Span[]): ShellToken[] {
  const tokens: ShellToken[] = [];
  const ordered = [
    ...spans.sort((a, b) => a.pos - b.pos || a.end - b.end),
    { pos: text.length, end: text.length },
  ];
  let at = 0;
  let array = 0;
  for (const span of ordered) {
    if (span.pos < at) throw new Unreadable('the parser lost its place in it');
    while ((arrays[array]?.end ?? Infinity) < span.pos) array++;
    const around = arrays[array];
    const inArray = around !== undefined && around.pos <= at;
    let gap = normaliseGap(text.slice(at, span.pos), at === 0 || (inArray && at === around.pos));
    // An array's elements may be wrapped in any way, as long as they stay apart.
    if (inArray && gap.trim() === '') gap = at === around.pos || span.pos === around.end ? '' : gap && ' ';
    if (at === 0) gap = gap.trimStart();
    if (span.pos === text.length) gap = gap.trimEnd();
    tokens.push({ text: gap, position: span.pos });
    tokens.push({ text: span.text ?? text.slice(span.pos, span.end), position: span.pos });
    at = span.end;
  }
  return tokens;
}

/** Drops a gap's comments and line continuations, and shrinks each run of blanks to a space or a line end. */
function normaliseGap(gap: string, startsWord: boolean): string {
  let result = '';
  let afterBlank = startsWord;
  let space = '';
  for (const [token] of gap.matchAll(BETWEEN_WORDS)) {
    if (token === '\n' || /^[ \t]/.test(token)) {
      space = token === '\n' ? token : space || ' ';
      afterBlank = true;
    } else if (!afterBlank || !(token === '\\\n' || (token.startsWith('#') && !token.endsWith('\\')))) {
      // Bash tries `((` as arithmetic first, where a `#` starts no comment.
      if (!/^(\\\n|[#\w(){};&|<>!-])/.test(token) || (!token.startsWith('#') && token.includes('(('))) {
        throw new Unreadable('the parser and bash might read it differently');
      }
      result += space + token;
      space = '';
      afterBlank = false;
    }
  }
  return result + space;
}
