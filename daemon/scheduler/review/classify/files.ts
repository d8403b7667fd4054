import { type FileChange, isBinary, isRegularFile } from '../../../../shared/review/recipe-files.js';
import { decodeLosslessly } from '../../../../shared/review/visible.js';
import { type Findings, shown } from './findings.js';

/** Gives a reason for every change to a file, but for the text of the PKGBUILD and of .SRCINFO. */
export function checkFile(change: FileChange, installScripts: ReadonlySet<string>, findings: Findings): void {
  const { path, before, after } = change;
  const name = shown(path);
  if (!after) {
    if (path !== '.SRCINFO' || !before || !isRegularFile(before)) findings.add('file', `${name} is removed.`);
    return;
  }
  const verb = before ? 'changed' : 'new';
  const isHook = /\.hook$/i.test(path);
  const runsAsRoot = isHook || /\.install$/i.test(path) || installScripts.has(path);
  if (runsAsRoot) {
    const what = isHook ? 'hook' : 'install script';
    findings.add(
      'install-script',
      `The ${what} ${name} is ${verb}, and pacman runs it as root on every client.`,
    );
  }
  if (!isRegularFile(after)) {
    const target = shown(decodeLosslessly(after.content.subarray(0, 1000)));
    if (after.mode === '120000') findings.add('file', `${name} is now a symbolic link to ${target}.`);
    else findings.add('file', `${name} is now a submodule at the commit ${target}.`);
    return;
  }
  if (before && before.mode !== after.mode) {
    findings.add('file', `The mode of ${name} changes from ${before.mode} to ${after.mode}.`);
  }
  if (before?.content.equals(after.content)) return;
  if (isBinary(after)) {
    findings.add('binary', `The binary file ${name} is ${verb}.`);
  } else if (path === '.SRCINFO') {
    if (!before && after.mode === '100755') findings.add('file', `${name} is new, and executable.`);
  } else if ((path !== 'PKGBUILD' || !before) && !runsAsRoot) {
    findings.add('file', `The file ${name} is ${verb}.`);
  }
}
