import type { RecipeFiles } from '../../../../shared/review/recipe-files.js';
import { type Findings, shown } from './findings.js';
import type { ShellToken } from './outline.js';
import { type Pkgbuild, parsePkgbuild } from './pkgbuild.js';

const OWN_TEXT = /\b(PKGBUILD|SRCINFO)\b/;
/** What tells a script where its text is, or changes how bash reads it. */
const SELF_AWARE =
  /\b(startdir|BUILDFILE|BUILDSCRIPT|LINENO|BASH_(LINENO|SOURCE)|expand_aliases|interactive_comments|POSIXLY_CORRECT)\b/;

/** Gives a reason, and returns false, unless the two differ only in comments, spacing and routine values. */
export function checkSameCode(before: Pkgbuild, after: Pkgbuild, findings: Findings): boolean {
  const token = firstDifference(before, after);
  if (token) {
    const line = after.text.slice(0, token.position).split('\n').length;
    const text = after.text.split('\n')[line - 1]?.trim();
    const where = text ? `at line ${line}: ${shown(text)}` : 'at its end';
    findings.add(
      'code',
      `The PKGBUILD changes in more than versions, checksums and comments, first ${where}.`,
    );
    return false;
  }
  if (after.functions.has('pkgver') && firstDifference(afterPkgver(before), afterPkgver(after))) {
    findings.add(
      'code',
      'The code differs once makepkg has written the result of pkgver() into the PKGBUILD.',
    );
  }
  return true;
}

function firstDifference(before: Pkgbuild, after: Pkgbuild): ShellToken | undefined {
  const [old, next] = [before.outline.tokens, after.outline.tokens];
  const token = next.find(({ text }, index) => text !== old[index]?.text);
  return token ?? (old.length === next.length ? undefined : next.at(-1));
}

/**
 * After pkgver() has run, makepkg replaces the start of each `pkgver=` and `pkgrel=` line, up to the first
 * space, and sources the file again. That can turn the rest of a comment into a command.
 */
const afterPkgver = ({ text }: Pkgbuild): Pkgbuild =>
  parsePkgbuild(text.replace(/(?<=^|\n)(pkgver|pkgrel)=[^ \n]*/g, '$1=1'));

/** Comments, spacing and .SRCINFO are harmless only as long as the recipe does not read them. */
export function checkSelfReference({ outline }: Pkgbuild, files: RecipeFiles, findings: Findings): void {
  const code = outline.tokens.map(({ text }) => text).join('');
  const reader = files.find(({ path, mode, content }) => {
    const isUsed = mode === '120000' || code.includes(path);
    return isUsed && OWN_TEXT.test(content.toString('latin1').replace(/^[ \t]*#.*/gm, ''));
  });
  const cause = (OWN_TEXT.exec(code) ?? SELF_AWARE.exec(code))?.[0] ?? reader?.path;
  if (cause) {
    findings.add(
      'code',
      `The recipe may read its own text through ${shown(cause)}, so any change may be code.`,
    );
  }
}
