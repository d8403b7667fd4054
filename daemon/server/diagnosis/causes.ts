import type { Diagnosis } from '../../../shared/api/diagnosis.js';

/** A kind of line that explains a failure. */
export interface Cause extends Partial<Pick<Diagnosis, 'advice' | 'setting'>> {
  pattern: RegExp;
  /** `$1` stands for the pattern's group, and `$STAGE` for the recipe's function or makepkg's step. */
  reason: string;
  /** The only stage in which the line means this. */
  stage?: string;
  /** How many of the following lines belong to it. */
  after?: number;
}

const UNDECLARED = {
  advice: 'If the recipe forgets a dependency, append a line such as makedepends+=(NAME).',
  setting: 'append',
} as const;
const BY_HAND = { advice: 'If it must be fetched by hand, give it to the target.', setting: 'file' } as const;
export const SKIP_TESTS = {
  advice: 'If the tests are at fault, and not the package, skip check().',
  setting: 'no_check',
} as const;

/**
 * The most telling come first. Configure scripts and tests print harmless errors, so a vague line is taken
 * only if the failed stage has no better one.
 */
export const CAUSES: Cause[] = [
  {
    pattern: /^ {4}(\S.*) \.\.\. FAILED$/,
    stage: 'Validating',
    reason: 'The checksum of $1 does not match.',
    advice: 'The file has changed since the recipe was written. Find out why before you change the checksum.',
  },
  {
    pattern: /^ {4}\S.* \.\.\. FAILED \(unknown public key (\w+)\)/,
    reason: 'The PGP key $1 is unknown.',
    advice: "Check key_server, or put the key in the recipe's keys/pgp/.",
  },
  {
    pattern: /^ {4}(\S.*) \.\.\. FAILED/,
    stage: 'Verifying',
    reason: 'The signature of $1 is not accepted.',
  },
  {
    pattern: /^==> ERROR: (\S+) was not found in the build directory and is not a URL/,
    reason: 'The source $1 is missing.',
    ...BY_HAND,
  },
  {
    pattern: /^==> ERROR: (?:Unknown download protocol: |Failure while downloading (?:file|local|manual):)/,
    reason: 'A source has no address from which it can be downloaded.',
    ...BY_HAND,
  },
  {
    pattern: /^(?:curl: \(\d+\)|fatal:) /,
    stage: 'Retrieving',
    reason: 'A source cannot be downloaded.',
    after: 1,
    ...BY_HAND,
  },
  {
    pattern: /(?:^error: target not found: |unable to satisfy dependency ')([^\s']+)/,
    reason: 'The dependency $1 is missing.',
  },
  {
    pattern: /^(?:--- FAIL: |FAIL(?:ED)?:? \S|not ok \d|test \S+ \.\.\. FAILED)|\*\*\*Failed /,
    stage: 'check()',
    reason: 'A test failed in check().',
    after: 2,
    ...SKIP_TESTS,
  },
  {
    pattern: /: fatal error: (?:'([^']+)' file not found|(\S+): No such file or directory)/,
    reason: 'The compiler cannot find $1 in $STAGE.',
    after: 2,
    ...UNDECLARED,
  },
  {
    pattern: /^\S+:\d+(?::\d+)?: (?:fatal )?error\b|^error\[E\d+\]|^\S+\.go:\d+:\d+: |\berror (?:TS|CS)\d+:/,
    reason: 'The compiler reports an error in $STAGE.',
    after: 2,
  },
  { pattern: /: cannot find (-l[^\s:]+)/, reason: 'The linker cannot find $1 in $STAGE.', ...UNDECLARED },
  { pattern: /undefined (?:reference to|symbol:) /, reason: 'The linker reports an error in $STAGE.' },
  {
    pattern: /^(?:CMake Error|configure: error:|\S*meson\.build:\d+:\d+: ERROR:)/,
    reason: 'The configuration failed in $STAGE.',
    after: 3,
    ...UNDECLARED,
  },
  {
    pattern: /^Hunk #\d+ FAILED|^error: patch failed: |^Reversed \(or previously applied\) patch/,
    reason: 'A patch does not apply in $STAGE.',
    after: 1,
  },
  { pattern: /: No module named '?([\w.]+)/, reason: 'Python cannot find $1 in $STAGE.', ...UNDECLARED },
  {
    pattern: /: ([^\s:]+): command not found$|^make\S*: ([^\s:]+): No such file or directory$/,
    reason: 'The command $1 is missing in $STAGE.',
    ...UNDECLARED,
  },
  {
    pattern: /PKGBUILD: line \d+: (?:syntax error|unexpected EOF)/,
    reason: 'The PKGBUILD has a syntax error.',
  },
  { pattern: /^(?:error|fatal|ERROR|npm (?:ERR!|error))[: ]|^\w+Error: /, reason: '', after: 2 },
];
