import { randomBytes } from 'node:crypto';
import { UsageError } from '../errors.js';
import type { Scaffold, Variable } from './declarations.js';

export type Values = Map<string, string>;

/** Fills in `$VAR` and `${VAR}` for the names in `values`, and leaves all others as they are. */
export function substitute(text: string, values: Values): string {
  return text.replace(
    /\$(?:\{(\w+)\}|(\w+))/g,
    (whole, braced?: string, bare?: string) => values.get(braced ?? bare ?? '') ?? whole,
  );
}

/** A variable's value if the command line gives none: from the environment, or else its default. */
export function currentValue(name: string, variable: Variable, env: NodeJS.ProcessEnv): string | undefined {
  return variable.secret ? undefined : env[name] || variable.default;
}

/** Reads `VAR=value` words. */
export function parseAssignments(words: string[]): Values {
  return new Map(
    words.map((word) => {
      const at = word.indexOf('=');
      if (at < 1) throw new UsageError(`"${word}" sets no variable. Write it as VAR=value.`);
      return [word.slice(0, at), word.slice(at + 1)];
    }),
  );
}

/** The value of `NAME` and of each declared variable, checked. */
export function resolveValues(
  scaffold: Scaffold,
  name: string,
  given: Values,
  env: NodeJS.ProcessEnv,
): Values {
  const declared = Object.keys(scaffold.variables);
  const unknown = [...given.keys()].find((key) => !declared.includes(key));
  if (unknown !== undefined) {
    throw new UsageError(
      `The template ${scaffold.name} has no variable ${unknown}. It has ${declared.join(', ') || 'none'}.`,
    );
  }
  const values: Values = new Map([['NAME', name]]);
  for (const [key, variable] of Object.entries(scaffold.variables)) {
    const fallback = variable.secret ? randomBytes(32).toString('hex') : currentValue(key, variable, env);
    // Variables are expanded only in a default. A value from the user stays as it was typed.
    const isDefault = fallback !== undefined && fallback === variable.default;
    const value = given.get(key) ?? (isDefault ? substitute(fallback, values) : fallback);
    const fix = `Add ${key}=…${variable.help && ` (${variable.help})`}.`;
    if (value === undefined) throw new UsageError(`${key} has no default. ${fix}`);
    if (variable.pattern !== undefined && !new RegExp(`^(?:${variable.pattern})$`).test(value)) {
      const shown = variable.secret ? '' : ` is "${value}", but`;
      throw new UsageError(`${key}${shown} must match ${variable.pattern}. ${fix}`);
    }
    values.set(key, value);
  }
  return values;
}
