import { IMAGE_REFERENCE, packageNameProblem } from '../names.js';
import { maskCredentials, parseSize, printable, quote } from '../util/text.js';
import { fileItem, filesOf, itemsOf, nameOfItem, type TargetField } from './target-field.js';

// The settings with which an operator changes how one target is built.

/** makepkg or the builder's steps would break if a target set one of these. */
const RESERVED_VARIABLE =
  /^(PKGDEST|SRCDEST|BUILDDIR|BUILDENV|OPTIONS|RECIPE_PATH|PACKAGE_NAMES|OFFLINE_BUILD|VIETER_.*)$/;
const SECRET_VARIABLE = /token|secret|passw|passphrase|credential|(^|_)(api)?(key|auth|pass|pat)(_|$)/i;
const LONGEST_VARIABLE = 4096;
/** Node's timers hold no more than 24 days. */
const LONGEST_TIMEOUT_SECONDS = 14 * 86_400;
const LEAST_MEMORY_BYTES = 32 * 1024 ** 2;

/** Reads "90", "90s", "45m", "1.5h" or "2d". */
export function parseSeconds(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?) ?([smhd]?)$/i.exec(text);
  if (!match) return undefined;
  return Number(match[1]) * ({ m: 60, h: 3600, d: 86_400 }[match[2]?.toLowerCase() ?? ''] ?? 1);
}

/** The part of a declaration that all switches share. */
const aSwitch = (name: string): Pick<TargetField, 'shape' | 'normalize' | 'problem'> => ({
  shape: 'switch',
  normalize(value) {
    if (/^(true|yes|on|1)$/i.test(value.trim())) return 'true';
    return /^(false|no|off|0|)$/i.test(value.trim()) ? '' : value;
  },
  problem: (value) =>
    value === '' || value === 'true' ? undefined : `${name} is ${quote(value)}, but must be true or false.`,
});

function aValue(
  name: string,
  expected: string,
  isValid: (value: string) => boolean,
): Pick<TargetField, 'normalize' | 'problem'> {
  return {
    normalize: (value) => value.trim(),
    problem: (value) =>
      value === '' || isValid(value) ? undefined : `${name} is ${quote(value)}, but must be ${expected}.`,
  };
}

/** Unless the list `isOrdered`, it is sorted, so that another order is no change and causes no rebuild. */
function aList(
  shape: 'list' | 'files',
  isOrdered: boolean,
  problemOf: (item: string) => string | undefined,
): Pick<TargetField, 'shape' | 'normalize' | 'problem'> {
  const nameOf = (item: string): string => nameOfItem({ shape }, item);
  return {
    shape,
    normalize(value) {
      const items = shape === 'files' ? filesOf(value).map(fileItem) : itemsOf(value);
      return (isOrdered ? items : items.sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1))).join('\n');
    },
    problem(value) {
      const items = itemsOf(value);
      const twice = items.map(nameOf).find((name, index, names) => names.indexOf(name) < index);
      return items.map(problemOf).find(Boolean) ?? (twice && `${quote(twice)} is given twice. Give it once.`);
    },
  };
}

function fileProblem(item: string): string | undefined {
  const [{ sha256, name } = { sha256: '', name: '' }] = filesOf(item);
  if (!/^[0-9a-f]{64}$/.test(sha256))
    return `${quote(item)} names no stored file. Write the file's SHA-256, a space, and its name.`;
  const isPlain = !/^(\.{0,2}|\.git)$|\//i.test(name) && printable(name) === name;
  if (isPlain && Buffer.byteLength(name) <= 255) return undefined;
  return `The file name ${quote(name)} is not allowed. Use a plain name, with no folder.`;
}

function variableProblem(item: string): string | undefined {
  const name = /^([A-Za-z_]\w*)=/.exec(item)?.[1];
  if (!name) return `The variable ${quote(item)} is not allowed. Write it as NAME=VALUE.`;
  if (RESERVED_VARIABLE.test(name)) return `The builder sets ${name} itself, so a target can't.`;
  if (printable(item) === item && item.length <= LONGEST_VARIABLE) return undefined;
  return `The value of ${name} must be one line of at most ${LONGEST_VARIABLE} characters. Set a longer one with --append.`;
}

/** Hides the value of `NAME=VALUE` if its name is that of a secret, and else the login of any URL in it. */
export function maskVariable(item: string): string {
  const name = nameOfItem({}, item);
  return SECRET_VARIABLE.test(name) ? `${name}=***` : maskCredentials(item);
}

const BUILD = { role: 'build', since: 'vieter-ts' } as const;

export const TARGET_SETTINGS = {
  patch: {
    ...BUILD,
    ...aList('files', true, fileProblem),
    affects: 'packages',
    flag: ['file', "apply this diff to the recipe's folder"],
    shown: ['Patches'],
  },
  file: {
    ...BUILD,
    ...aList('files', false, fileProblem),
    affects: 'packages',
    flag: ['file', 'put this file beside the PKGBUILD'],
    shown: ['Added files'],
  },
  append: {
    ...BUILD,
    ...aList('files', true, fileProblem),
    affects: 'packages',
    flag: ['file', "add this file's lines to the PKGBUILD"],
    shown: ['Added to the PKGBUILD'],
  },
  env: {
    ...BUILD,
    ...aList('list', false, variableProblem),
    affects: 'packages',
    flag: ['NAME=VALUE', 'set a variable for the recipe'],
    shown: ['Variables'],
    mask: (value) => itemsOf(value).map(maskVariable).join('\n'),
  },
  no_check: {
    ...BUILD,
    ...aSwitch('no_check'),
    affects: 'metadata',
    flag: ['', 'skip check() and checkdepends'],
    shown: ['Skips check()'],
  },
  ignore_arch: {
    ...BUILD,
    ...aSwitch('ignore_arch'),
    affects: 'metadata',
    flag: ['', "build even if the recipe's arch lacks the architecture"],
    shown: ["Ignores the recipe's arch"],
  },
  offline_build: {
    ...BUILD,
    ...aSwitch('offline_build'),
    flag: ['', 'take the network away after prepare()'],
    shown: ['Offline after prepare()'],
  },
  timeout: {
    ...BUILD,
    ...aValue('timeout', 'from 1 second to 14 days, such as 7200, 90m or 2h', (value) => {
      const seconds = parseSeconds(value) ?? 0;
      return seconds >= 1 && seconds <= LONGEST_TIMEOUT_SECONDS;
    }),
    flag: ['time', 'replaces default_build_timeout: seconds, or 90m, 2h'],
    shown: ['Time limit'],
  },
  memory: {
    ...BUILD,
    ...aValue('memory', 'a size of at least 32M, such as 16G, or 0 for no limit', (value) => {
      const bytes = parseSize(value) ?? -1;
      return bytes === 0 || (bytes >= LEAST_MEMORY_BYTES && Number.isSafeInteger(bytes));
    }),
    flag: ['size', 'replaces build_memory'],
    shown: ['Memory'],
  },
  cpus: {
    ...BUILD,
    ...aValue('cpus', 'a number of cores, such as 4 or 0.5, or 0 for no limit', (value) =>
      /^\d{1,4}(\.\d{1,2})?$/.test(value),
    ),
    flag: ['n', 'replaces build_cpus'],
    shown: ['CPUs'],
  },
  base_image: {
    ...BUILD,
    ...aValue('base_image', 'an image, such as archlinux:base-devel', (value) => IMAGE_REFERENCE.test(value)),
    affects: 'packages',
    flag: ['image', 'replaces base_image'],
    shown: ['Base image'],
  },
  rebuild_on: {
    ...BUILD,
    ...aList('list', false, packageNameProblem),
    affects: 'metadata',
    flag: ['package', "rebuild whenever this package's version changes"],
    shown: ['Rebuilt on changes to'],
  },
} satisfies Record<string, TargetField>;
