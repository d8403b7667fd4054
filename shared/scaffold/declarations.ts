import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { z } from 'zod';
import { decodeText } from '../config/decode.js';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { projectPath } from '../util/project.js';

const FILE_NAME = '.template.toml';

function isPattern(text: string): boolean {
  try {
    return Boolean(new RegExp(text));
  } catch {
    return false;
  }
}

const variable = z.strictObject({
  help: z.string().default(''),
  /** Absent for a required variable. It may refer to earlier variables. */
  default: z.union([z.string(), z.number(), z.boolean()]).transform(String).optional(),
  /** Random, unless it is given. */
  secret: z.boolean().default(false),
  /** A regular expression that the whole value must match. */
  pattern: z.string().refine(isPattern, 'is not a regular expression').optional(),
  /** In an `.envsubst` file, the value becomes one quoted shell word. */
  quote: z.literal('shell').optional(),
});

const declaration = z.strictObject({
  name: z.string().regex(/^\w[\w.-]*$/, 'must be letters, digits and ._-'),
  help: z.string().default(''),
  paths: z.array(z.string().min(1)).min(1),
  variables: z
    .record(z.string(), variable)
    .refine(
      (all) => Object.keys(all).every((name) => /^[A-Za-z_]\w*$/.test(name) && name !== 'NAME'),
      'must have names of letters, digits and _, other than NAME',
    )
    .default({}),
});

const declarations = z.strictObject({ template: z.array(declaration).default([]) });

export type Variable = z.output<typeof variable>;

export interface Scaffold extends z.output<typeof declaration> {
  /** The file that declares it. `paths` start at its folder. */
  source: string;
  shipped: boolean;
}

/** The templates that are declared in `folder` or above it, and the shipped ones. The nearest of a name wins. */
export function findScaffolds(folder: string): Scaffold[] {
  const shipped = projectPath(`templates/new/${FILE_NAME}`);
  const found = new Map<string, Scaffold>();
  for (const source of [...ancestors(resolve(folder)).map((above) => join(above, FILE_NAME)), shipped]) {
    for (const declared of readDeclarations(source)) {
      if (!found.has(declared.name))
        found.set(declared.name, { ...declared, source, shipped: source === shipped });
    }
  }
  return [...found.values()];
}

function ancestors(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...ancestors(dirname(folder))];
}

function readDeclarations(path: string): z.output<typeof declaration>[] {
  let table: unknown;
  try {
    table = parse(decodeText(readFileSync(path)));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    if (!(error instanceof TomlError)) throw new UsageError(`Cannot read ${path} (${messageOf(error)}).`);
    throw new UsageError(`${path}, line ${error.line}: ${error.message.split('\n', 1)[0]}. Fix that line.`);
  }
  const parsed = declarations.safeParse(table);
  if (parsed.success) return parsed.data.template;
  const problems = parsed.error.issues.map(
    (issue) => `${path}: ${issue.path.join('.') || 'top level'}: ${issue.message}.`,
  );
  throw new UsageError(
    `${problems.join('\n')}\nEach [[template]] has a name, help, paths, and a table of variables with default and help.`,
  );
}
