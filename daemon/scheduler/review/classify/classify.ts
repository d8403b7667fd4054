import { changedFiles, type RecipeFiles } from '../../../../shared/review/recipe-files.js';
import { findAffected } from './affected.js';
import { checkSameCode, checkSelfReference } from './code.js';
import { checkDeclarations } from './declarations.js';
import { checkFile } from './files.js';
import { type Classification, Findings } from './findings.js';
import { CHECKSUM_ARRAY } from './literals.js';
import { Unreadable } from './parse.js';
import { type Pkgbuild, readPkgbuild, unlessUnreadable } from './pkgbuild.js';
import { checkChecksums, checkLooseHashes, checkSources } from './sources.js';
import { checkUses } from './uses.js';
import { readVariables, type Variables, valuesOf } from './variables.js';

export type { Classification, NewCommit } from './findings.js';

/**
 * Judges a change to a recipe by its text alone. Nothing of the recipe runs, and nothing is fetched.
 *
 * A change passes if no file but the PKGBUILD and .SRCINFO changes (files.ts), the PKGBUILD differs only in
 * comments and routine values (code.ts), those values decide nothing that runs (uses.ts), and the sources
 * stay with the same upstream (sources.ts). Whatever is not understood is a reason to wait.
 */
export function classifyChange(approved: RecipeFiles, proposed: RecipeFiles): Classification {
  const findings = new Findings();
  const changes = changedFiles(approved, proposed);
  if (changes.length === 0) return findings.result();

  const variables = unlessUnreadable(() => checkPkgbuild(approved, proposed, findings));
  const isUnreadable = variables instanceof Unreadable;
  if (isUnreadable)
    findings.add('unreadable', `The PKGBUILD cannot be judged, because ${variables.message}.`);
  const installScripts = new Set(isUnreadable ? [] : valuesOf(variables, /^install$/));
  for (const change of changes) checkFile(change, installScripts, findings);
  return findings.result();
}

/** Returns the variables of the proposed PKGBUILD. */
function checkPkgbuild(approved: RecipeFiles, proposed: RecipeFiles, findings: Findings): Variables {
  const next = readPkgbuild(proposed);
  const read = unlessUnreadable(() => readPkgbuild(approved));
  if (read instanceof Unreadable && approved.length > 0) {
    findings.add('unreadable', `The approved PKGBUILD cannot be compared, because ${read.message}.`);
  }
  const old = read instanceof Unreadable ? undefined : read;
  const isSameCode = old !== undefined && checkSameCode(old, next, findings);

  // If the code differs, the change waits anyway, and the rules below only say what is new.
  const literals = isSameCode ? changedLiterals(old, next) : [];
  const changed = [...new Set(literals.map(({ name }) => name))];
  const affected = findAffected(next, changed);
  const before = old && readVariables(old, affected.isAffected);
  const after = readVariables(next, affected.isAffected);
  checkDeclarations(before, after, findings);
  checkSources(before, after, isSameCode, findings);
  if (before) checkChecksums(before, after, isSameCode, findings);
  if (isSameCode) checkSelfReference(next, proposed, findings);
  if (before && changed.length > 0) {
    const files = proposed.map(({ path }) => path);
    checkUses({ pkgbuild: next, files, before, after, affected }, changed, findings);
    const values = literals.filter(({ name }) => !CHECKSUM_ARRAY.test(name)).map(({ value }) => value);
    checkLooseHashes(values, after, findings);
  }
  return after;
}

const changedLiterals = (old: Pkgbuild, next: Pkgbuild): Pkgbuild['outline']['literals'] =>
  next.outline.literals.filter(({ value }, index) => value !== old.outline.literals[index]?.value);
