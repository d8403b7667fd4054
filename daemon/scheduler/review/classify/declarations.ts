import { isKnown, mayHideChange } from './expand.js';
import { type Findings, shown } from './findings.js';
import { type Variables, valuesOf } from './variables.js';

/** The name in `name>=1.0` or in `name: description`. */
const packageName = (relation: string): string => relation.replace(/[<>=:].*/s, '');

/** Names what the recipe newly declares: install scripts, packages, and relations to other packages. */
export function checkDeclarations(before: Variables | undefined, after: Variables, findings: Findings): void {
  const newIn = (variables: RegExp): string[] => {
    const old = new Set(valuesOf(before, variables).map(packageName));
    const names = valuesOf(after, variables).map(packageName);
    return names.filter((name) => name !== '' && (!old.has(name) || mayHideChange(name)));
  };
  for (const script of newIn(/^install$/)) {
    findings.add('install-script', `The PKGBUILD now names ${shown(script)} as an install script.`);
  }
  const [replaced, provided] = [newIn(/^replaces(_\w+)?$/), newIn(/^provides(_\w+)?$/)];
  for (const name of replaced) {
    findings.add('replaces', `The package now replaces ${shown(name)}, so pacman would install it instead.`);
  }
  for (const name of provided) findings.add('dependency', `The package now provides ${shown(name)}.`);
  for (const name of newIn(/^conflicts(_\w+)?$/)) {
    findings.add('dependency', `The package now conflicts with ${shown(name)}.`);
  }
  for (const name of newIn(/^(make|check|opt)?depends(_\w+)?$/)) {
    findings.add('dependency', `${shown(name)} is a new dependency.`);
  }
  for (const name of [...newIn(/^pkgname$/), ...provided, ...replaced].filter(isKnown)) {
    findings.newNames.add(name);
  }
}
