// Every command loads this file, and an import of `node:fs` would load its streams and watchers too.
const { readFileSync } = process.getBuiltinModule('node:fs');
const { fileURLToPath } = process.getBuiltinModule('node:url');

// This file runs from `dist/shared/util/` when compiled, and from `shared/util/` under test.
const ROOT = new URL(import.meta.url.endsWith('.ts') ? '../../' : '../../../', import.meta.url);

/** The path of a file that ships with the package, given from the package's root. */
export function projectPath(relative: string): string {
  return fileURLToPath(new URL(relative, ROOT));
}

let version: string | undefined;

export function projectVersion(): string {
  version ??= String(JSON.parse(readFileSync(projectPath('package.json'), 'utf8')).version);
  return version;
}
