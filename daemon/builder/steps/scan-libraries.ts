import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import { type LibraryDependency, readLibraryDependencies } from '../libraries.js';
import type { Installed } from './install-dependencies.js';

/** Finds the library dependencies of the packages just built, or of the package `files` if any are given. */
export async function scanLibraries(
  container: BuildContainer,
  installed: Installed,
  files: string[] = [],
): Promise<LibraryDependency[]> {
  const failure = (code: number): Error =>
    new BuildFailure('failed', 'Cannot list the libraries that the packages need.', code);
  const report = await container.run({ name: 'libraries', args: files, data: true, failure });
  return readLibraryDependencies(report, installed, files.length > 0);
}
