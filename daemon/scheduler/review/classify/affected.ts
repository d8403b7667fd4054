import type { SyntaxNode } from 'unbash';
import { DECLARATIONS, nodesIn } from './parse.js';
import type { Pkgbuild } from './pkgbuild.js';

/** Whether what a piece of the script stands for may depend on a value that changed. */
export type IsAffected = (node: SyntaxNode) => boolean;

/** `$name` and `${name…}`, also in single quotes, and the bare names that may be another variable's value. */
const MENTION = /\$(?:\{[#!]?)?([A-Za-z]\w*)|\b(_\w+|pkgver|pkgrel)\b/g;
const ARGUMENTS = /\$\{?[1-9@*]/;
const LAST_STATUS = /\$\{?(\?|PIPESTATUS)/;
const LAST_ARGUMENT = /\$\{?_(?!\w)/;
const READERS = new Set(['read', 'mapfile', 'readarray']);

export const identifiersIn = (text: string): string[] => text.match(/[A-Za-z_]\w*/g) ?? [];

/** The variables and functions (as `name()`) that a node mentions. It goes by the text, and so errs towards more. */
function namesIn(node: SyntaxNode): string[] {
  return nodesIn(node).flatMap((inner) => {
    if (inner.type === 'Command') return inner.name ? [`${inner.name.value}()`] : [];
    if (inner.type === 'ArithmeticWord') return identifiersIn(inner.value).concat(mentions(inner.value));
    return 'text' in inner ? mentions(inner.text.replaceAll('\\\n', '')) : [];
  });
}

function mentions(text: string): string[] {
  const names = [...text.matchAll(MENTION)].map(([, expanded, bare]) => expanded ?? bare ?? '');
  const specials = Object.entries({ '@': ARGUMENTS, '?': LAST_STATUS, _: LAST_ARGUMENT });
  return names.concat(specials.flatMap(([name, pattern]) => (pattern.test(text) ? name : [])));
}

/** Of `a && b`, only `a` can see the status of the statement before. */
function firstOf(node: SyntaxNode): SyntaxNode {
  if (node.type === 'Statement') return firstOf(node.command);
  return (node.type === 'AndOr' && node.commands[0]) || node;
}

/**
 * Finds the variables and functions that may depend on the `changed` variables. It ignores the order of the
 * script and its branches: a variable is affected if any assignment to it mentions one that is.
 */
export function findAffected(
  { nodes, functions }: Pkgbuild,
  changed: readonly string[],
): { names: ReadonlySet<string>; isAffected: IsAffected } {
  const dependents = new Map<string, Set<string>>();
  const link = (target: string, inputs: readonly SyntaxNode[]): void => {
    for (const name of inputs.flatMap(namesIn)) {
      dependents.set(name, (dependents.get(name) ?? new Set<string>()).add(target));
    }
  };
  // What a script reads from its input is not traced, and nor is `$_`, so they always count as affected.
  const untraced = ['REPLY', 'MAPFILE', '_'];

  for (const node of nodes) {
    if (node.type === 'Script' || node.type === 'CompoundList' || node.type === 'AndOr') {
      for (const [index, command] of node.commands.entries()) {
        // In `a && b || c`, the status that `c` sees may be that of either.
        const from = node.type === 'AndOr' ? 0 : Math.max(0, index - 1);
        if (namesIn(firstOf(command)).includes('?')) link('?', node.commands.slice(from, index));
      }
    } else if (node.type === 'Assignment') link(node.name, [node.value]);
    else if (node.type === 'Function') link(`${node.name.value}()`, [node.body]);
    else if (node.type === 'For') link(node.name.value, node.wordlist ?? []);
    else if (node.type === 'ParameterExpansion' && node.operation?.type === 'Default') {
      if (node.operation.operator.endsWith('=')) link(node.parameter, [node.operation.operand]);
    } else if (node.type === 'Command' && node.name) {
      const name = node.name.value;
      if (name === 'set' || functions.has(name)) link('@', node.args);
      const setsArguments = READERS.has(name) || (name === 'printf' && node.args[0]?.text.startsWith('-v'));
      for (const argument of node.args) {
        if (setsArguments) untraced.push(...identifiersIn(argument.text.replace(/^-./, '')).slice(0, 1));
        // A quoted `export "name=$value"` is a word, and no assignment, to the parser.
        else if (DECLARATIONS.has(name)) link(identifiersIn(argument.text)[0] ?? '', [argument]);
      }
    }
    // `for name; do` goes through the arguments.
    if (node.type === 'For' && !node.wordlist) untraced.push(node.name.value);
  }

  const names = new Set(changed.length > 0 ? [...changed, ...untraced] : []);
  for (const name of names) for (const dependent of dependents.get(name) ?? []) names.add(dependent);
  return { names, isAffected: (node) => namesIn(node).some((name) => names.has(name)) };
}
