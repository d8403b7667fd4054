import type { CommandArgument, SyntaxNode } from 'unbash';
import { parseSource } from '../../../../shared/pacman/source.js';
import { withUnknownAs } from './expand.js';
import { SOURCE_ARRAY } from './sources.js';
import { type Variables, valuesOf } from './variables.js';

// A download changes with every update anyway, so its path may show the version.

/** A recipe's variables on both sides of a change. */
export interface BothVersions {
  before: Variables;
  after: Variables;
}

export const baseName = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** The plain paths in a folder of the build that a word may stand for. An unknown part is taken for `$CARCH`. */
function pathsOf(word: CommandArgument, variables: Variables): string[] {
  if (word.type !== 'Word') return [];
  const text = variables.expander.string(word);
  const path = /^"?\$\{?(src|pkg)dir\b/.test(word.text) ? text.slice(1).replace(/^\//, './') : text;
  return [path, ...valuesOf(variables, /^arch$/).map((arch) => withUnknownAs(path, arch))];
}

const isPlain = (path: string): boolean => /^[\w.][\w.+~/-]*$/.test(path);

function isDownload(word: CommandArgument, variables: Variables): boolean {
  const archs = valuesOf(variables, /^arch$/);
  const names = valuesOf(variables, SOURCE_ARRAY)
    .map(parseSource)
    .filter(({ protocol }) => protocol === 'download')
    .flatMap(({ fileName }) => [fileName, ...archs.map((arch) => withUnknownAs(fileName, arch))]);
  return pathsOf(word, variables).some((path) => isPlain(path) && names.includes(baseName(path)));
}

/** Whether a word is the path of a download, or of the same file as before in a folder of the build. */
export function isFromSources(word: CommandArgument, { before, after }: BothVersions): boolean {
  const [[old = ''], [path = '']] = [pathsOf(word, before), pathsOf(word, after)];
  return (isPlain(path) && path.includes('/') && baseName(path) === baseName(old)) || isDownload(word, after);
}

/** Bash looks a command up in PATH unless it has a slash, so only then is it a file of the sources. */
export const runsFromSources = (name: CommandArgument, versions: BothVersions): boolean =>
  isFromSources(name, versions) && pathsOf(name, versions.after).every((path) => path.includes('/'));

/** Whether a node only tests the type or mode of a download, as `[ ! -x tool-$pkgver ]` does. Each version passes alike. */
export function testsDownload(node: SyntaxNode, versions: BothVersions): boolean {
  const isTest = (operator = '', word?: CommandArgument): boolean =>
    /^-[efx]$/.test(operator) &&
    word !== undefined &&
    isDownload(word, versions.before) &&
    isDownload(word, versions.after);
  switch (node.type) {
    case 'CompoundList':
      return node.commands.every((command) => testsDownload(command, versions));
    case 'Statement':
      return testsDownload(node.command, versions);
    case 'TestCommand':
      return testsDownload(node.expression, versions);
    case 'TestNot':
      return testsDownload(node.operand, versions);
    case 'TestUnary':
      return isTest(node.operator, node.operand);
    case 'Command': {
      const [operator, word, ...rest] = node.args.filter(({ text }) => text !== '!' && text !== ']');
      const isBare = rest.length + node.redirects.length === 0;
      return /^(\[|test)$/.test(node.name?.text ?? '') && isBare && isTest(operator?.text, word);
    }
    default:
      return false;
  }
}
