import type { Assignment, Command, SyntaxNode } from 'unbash';
import type { IsAffected } from './affected.js';
import { Expander } from './expand.js';
import { childrenOf, DECLARATIONS, nodesIn } from './parse.js';
import type { Pkgbuild } from './pkgbuild.js';

/** Outside functions, these commands set no variable but by the assignments that they show. */
const HARMLESS = new Set([
  ...DECLARATIONS,
  ...': true false [ test echo msg msg2 warning error exit'.split(' '),
]);

export interface Variables {
  /** Every value that is assigned, in any branch or function, in the order of the text with functions last. */
  assigned: { name: string; value: string }[];
  /** The variables once the PKGBUILD has been sourced. */
  globals: ReadonlyMap<string, string[] | undefined>;
  /** Expands a word of a function. A variable that any function sets is unknown to it. */
  expander: Expander;
  /** The first thing outside functions that may set variables unseen, such as a loop or `source`. */
  obstacle?: string;
}

/** Works out the variables from the assignments alone. One that is set in a branch is unknown from then on. */
export function readVariables({ script }: Pkgbuild, isAffected: IsAffected = () => false): Variables {
  const expander = new Expander(isAffected);
  const { variables } = expander;
  const assigned: Variables['assigned'] = [];
  const functions: SyntaxNode[] = [];
  let obstacle: string | undefined;

  const assign = (node: Assignment, isCertain: boolean): void => {
    const { name, value, index, append } = node;
    const isArray = value.type === 'ArrayValue';
    let values = isArray ? value.elements.flatMap((word) => expander.fields(word)) : [expander.string(value)];
    const old = variables.has(name) ? variables.get(name) : [];
    const isWhole = !index && (isArray ? !/[(\s]\[/.test(node.text) : !append);
    if (!isWhole) values = [expander.unknown(node)];
    for (const value of values) assigned.push({ name, value });
    if (!isCertain || !isWhole) variables.set(name, undefined);
    else if (isArray) variables.set(name, append ? old?.concat(values) : values);
    else variables.set(name, values.concat(old?.slice(1) ?? []));
  };

  const command = (node: Command, isCertain: boolean): void => {
    const name = node.name?.value;
    const isDeclaration = DECLARATIONS.has(name ?? '');
    const isPlain = node.args.every(
      ({ type, text }) => type === 'Assignment' || /^(-[agrx]+|\w+)$/.test(text),
    );
    if (name !== undefined && (!HARMLESS.has(name) || (isDeclaration && !isPlain))) obstacle ??= name;
    for (const item of childrenOf(node)) {
      if (item.type === 'Assignment') assign(item, isCertain && (name === undefined || isDeclaration));
      setDefaults(item, isCertain && name === ':');
    }
  };

  /** `${name:=value}` assigns too. */
  const setDefaults = (node: SyntaxNode, isCertain: boolean): void => {
    for (const part of nodesIn(node)) {
      if (part.type !== 'ParameterExpansion' || part.operation?.type !== 'Default') continue;
      if (!part.operation.operator.endsWith('=')) continue;
      const isWholeWord = node.type === 'Word' && node.text.replace(/^"(.*)"$/s, '$1') === part.text;
      variables.set(part.parameter, isCertain && isWholeWord ? [expander.string(node)] : undefined);
    }
  };

  const visit = (node: SyntaxNode, isCertain: boolean): void => {
    if (node.type === 'Function') functions.push(node);
    else if (node.type === 'Command') command(node, isCertain);
    else if (node.type === 'Word') setDefaults(node, false);
    else {
      if (/^(For|ArithmeticFor|While|Select|ArithmeticCommand)$/.test(node.type)) {
        obstacle ??=
          node.type === 'ArithmeticCommand' ? '((' : node.type.replace('Arithmetic', '').toLowerCase();
      }
      const always = node.type === 'Script' || (node.type === 'Statement' && !node.background);
      for (const child of childrenOf(node)) visit(child, isCertain && always);
    }
  };
  visit(script, true);

  const globals = new Map(variables);
  const inFunctions = functions.flatMap((node) => nodesIn(node));
  for (const node of inFunctions) {
    if (node.type !== 'Assignment' && node.type !== 'For') continue;
    const name = node.type === 'For' ? node.name.value : node.name;
    variables.set(name, undefined);
    // The obstacle may be a call of this function.
    if (obstacle) globals.set(name, undefined);
  }
  for (const node of inFunctions) if (node.type === 'Assignment') assign(node, false);
  return { assigned, globals, expander, obstacle };
}

/** Every value that is assigned to a variable with a matching name. */
export const valuesOf = (variables: Variables | undefined, names: RegExp): string[] =>
  (variables?.assigned ?? []).filter(({ name }) => names.test(name)).map(({ value }) => value);
