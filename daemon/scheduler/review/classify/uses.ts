import type { AndOr, Command, CommandArgument, SyntaxNode } from 'unbash';
import { type findAffected, type IsAffected, identifiersIn } from './affected.js';
import { type BothVersions, baseName, isFromSources, runsFromSources, testsDownload } from './downloads.js';
import { isKnown } from './expand.js';
import { type Findings, shown } from './findings.js';
import { DECLARATIONS, nodesIn } from './parse.js';
import type { Pkgbuild } from './pkgbuild.js';

const oneOf = (names: string): RegExp => new RegExp(`^(${names.trim().split(/\s+/).join('|')})$`);

/** These choose programs, the recipe's files or the package's identity, or steer bash or makepkg. */
const FIXED_VARIABLE = oneOf(`pkgname pkgbase epoch install changelog arch groups validpgpkeys
  (options|replaces)(_\\w+)? DLAGENTS VCSCLIENTS BUILDENV PACMAN\\w* COMPRESS\\w+
  PATH IFS ENV BASH\\w* SHELL\\w* PS4 CC CXX LD MAKE LD_PRELOAD`);
/** Their arguments are code, conditions, names of variables, settings of the shell, or addresses to fetch. */
const TAKES_NO_VALUE =
  oneOf(`trap let test \\[ unset read mapfile readarray getopts shift set shopt alias hash
  enable exit return break continue git gh hg svn curl wget aria2c rsync scp ssh`);
/** These run the file, command or code that they are given. */
const RUNNER =
  oneOf(`source \\. (ba|da|z|k)?sh python[\\d.]* perl ruby node php lua[\\d.]* exec command builtin env
  sudo nice nohup time timeout xargs parallel chroot fakeroot xvfb-run dbus-run-session npx`);
/** Before `&&` or `|| exit`, these are steps that are meant to succeed, and not questions. */
const STEP = oneOf(
  'cd pushd mkdir cp mv rm ln install chmod tar bsdtar unzip patch sed make cmake meson ninja',
);
const FAILURE_HANDLER = oneOf('exit return true false :');

const programOf = (node: SyntaxNode | undefined): string =>
  node?.type === 'Command' ? baseName(node.name?.value ?? '') : '';

interface Context extends BothVersions {
  pkgbuild: Pkgbuild;
  files: readonly string[];
  affected: ReturnType<typeof findAffected>;
}

/** Even a literal version must not decide what runs. Gives a reason for each place where a changed one might. */
export function checkUses(context: Context, changed: readonly string[], findings: Findings): void {
  const { pkgbuild, after, affected } = context;
  const subject = `The new value of ${changed.slice(0, 3).map(shown).join(' or ')}`;
  const obstacle = after.obstacle ?? pkgbuild.nodes.map((node) => hidesUses(node, context)).find(Boolean);
  if (obstacle) {
    findings.add('code', `${subject} cannot be traced, because the PKGBUILD uses ${shown(obstacle)}.`);
    return;
  }
  for (const name of affected.names) {
    if (FIXED_VARIABLE.test(name)) findings.add('code', `${subject} may change ${shown(name)}.`);
  }
  for (const node of pkgbuild.nodes) {
    const use = riskyUse(node, context);
    if (use) findings.add('code', `${subject} reaches ${use}, where it may decide what runs.`);
  }
}

/** Names a construct that can use a variable without showing its name. */
function hidesUses(node: SyntaxNode, { files }: Context): string | undefined {
  if (node.type === 'Select' || node.type === 'Coproc') return node.type.toLowerCase();
  if (node.type === 'ParameterExpansion') {
    const isIndirect = node.prefix === '!' && !/^[@*]$/.test(node.index?.text ?? '');
    return isIndirect || node.text.endsWith('@P}') ? node.text : undefined;
  }
  if (node.type !== 'Command') return undefined;
  const program = programOf(node);
  const words = node.args.map(({ text }) => text);
  if (program === 'eval' || (RUNNER.test(program) && words.includes('eval'))) return 'eval';
  if (DECLARATIONS.has(program)) {
    const option = words.find((word) => /^-\w*[inp]/.test(word));
    return option && `${program} ${option}`;
  }
  const [path = ''] = words;
  if (program !== 'source' && program !== '.') return undefined;
  // A file of the system or of the sources is not written with this recipe's variables in mind.
  const name = baseName(path.replace(/['"]/g, ''));
  return /^[\w.+-]+$/.test(name) && !files.includes(name) ? undefined : `${program} ${path}`;
}

function riskyUse(node: SyntaxNode, context: Context): string | undefined {
  const { names } = context.affected;
  const isAffected: IsAffected = (one) => context.affected.isAffected(one) && !testsDownload(one, context);
  if (testsDownload(node, context)) return undefined;
  const anyOf = (use: string, nodes: readonly (SyntaxNode | undefined)[]): string | undefined =>
    nodes.some((one) => one && isAffected(one)) ? use : undefined;
  // An array's index and a substring's bounds are arithmetic, where a bare word is a variable.
  const inArithmetic = (words: (CommandArgument | undefined)[]): string | undefined =>
    words.some(
      (word) => word && (isAffected(word) || identifiersIn(word.text).some((name) => names.has(name))),
    )
      ? 'arithmetic'
      : undefined;

  switch (node.type) {
    case 'If':
    case 'Elif':
    case 'While':
      return anyOf('a condition', [node.clause]);
    case 'Case':
      return anyOf('a condition', [node.word, ...node.items.flatMap(({ pattern }) => pattern)]);
    case 'TestCommand':
      return anyOf('a condition', [node]);
    case 'AndOr':
      return decidesInList(node, isAffected) ? 'a condition' : undefined;
    case 'For':
      // A path is one word whatever the version, but another list may grow.
      return anyOf(
        'the list of a loop',
        (node.wordlist ?? []).filter(({ text }) => !/\/[^}]*$/.test(text)),
      );
    case 'ArithmeticCommand':
    case 'ArithmeticExpansion':
      return anyOf('arithmetic', [node]);
    case 'ArithmeticFor':
      return anyOf('arithmetic', [node.initialize, node.test, node.update]);
    case 'Assignment': {
      const elements = node.value.type === 'ArrayValue' ? node.value.elements : [];
      return inArithmetic([node.index, ...elements.filter(({ text }) => text.startsWith('['))]);
    }
    case 'ParameterExpansion': {
      const { operation, parameter, index } = node;
      if (operation?.type === 'Default' && names.has(parameter) && /\$\(|`|[<>]\(/.test(node.text)) {
        return 'a condition';
      }
      return inArithmetic(
        operation?.type === 'Slice' ? [index, operation.offset, operation.length] : [index],
      );
    }
    case 'Pipeline': {
      const reader = node.commands.findLastIndex((command) => mayRunInput(command, context));
      return anyOf("a program's input", node.commands.slice(0, Math.max(reader, 0)));
    }
    case 'Redirected':
      return mayRunInput(node, context) ? anyOf("a program's input", node.redirects) : undefined;
    case 'Command': {
      const inputs = mayRunInput(node, context) ? node.redirects : [];
      return riskyCommand(node, context) ?? anyOf("a program's input", inputs);
    }
    default:
      return undefined;
  }
}

function decidesInList({ commands, operators }: AndOr, isAffected: IsAffected): boolean {
  const hasAlternative = operators.some(
    (operator, index) => operator === '||' && !FAILURE_HANDLER.test(programOf(commands[index + 1])),
  );
  return commands
    .slice(0, -1)
    .some((command) => isAffected(command) && (hasAlternative || !STEP.test(programOf(command))));
}

const mayRunInput = (node: SyntaxNode, { pkgbuild }: Context): boolean =>
  nodesIn(node)
    .map(programOf)
    .some((program) => RUNNER.test(program) || pkgbuild.functions.has(program) || /[$`]/.test(program));

function riskyCommand(node: Command, context: Context): string | undefined {
  const { name, args } = node;
  if (!name) return undefined;
  const { isAffected } = context.affected;
  const isRisky = (word: CommandArgument): boolean => isAffected(word) && !isFromSources(word, context);
  // A plain name stays the same, even if it is that of a function which uses the value.
  if (/[$`]/.test(name.text) && isAffected(name) && !runsFromSources(name, context))
    return `the command ${shown(name.text)}`;

  const program = baseName(context.after.expander.string(name));
  let isReached = false;
  if (TAKES_NO_VALUE.test(program)) {
    isReached = args.some((word) => (/[$`]/.test(word.text) ? isAffected(word) : program === 'let'));
  } else if (DECLARATIONS.has(program)) {
    isReached = args.some(
      (word) =>
        word.type === 'Word' && !/^"?\w+=/.test(word.text) && /[$`]/.test(word.text) && isAffected(word),
    );
  } else if (program === 'find') {
    const exec = args.findIndex(({ text }) => /^-(exec|ok)/.test(text));
    isReached =
      exec >= 0 &&
      args
        .slice(exec + 1)
        .some((word, index) => isAffected(word) && (index === 0 || RUNNER.test(args[exec + 1]?.text ?? '')));
  } else if (RUNNER.test(program) || !isKnown(program)) {
    // After `python -m module`, the arguments are that module's data.
    const isModule = program.startsWith('python') && args[0]?.text === '-m';
    const hasInlineCode = args.some(({ text }) => /^-[a-z]*[ce]$/.test(text));
    isReached = isModule
      ? args.slice(1, 2).some(isAffected)
      : args.some(hasInlineCode ? isAffected : isRisky);
  }
  return isReached ? `the arguments of ${shown(name.text)}` : undefined;
}
