import { compareVersions } from './version.js';

/** A `depends` or `provides` entry, such as `glibc` or `python>=3.12`. */
export interface Relation {
  name: string;
  operator: '' | '=' | '<' | '<=' | '>' | '>=';
  version: string;
}

export interface Provider {
  name: string;
  version: string;
  provides: string[];
}

export function parseRelation(text: string): Relation {
  const match = /^([^<>=]*)(<=|>=|<|>|=)(.*)$/s.exec(text);
  if (!match) return { name: text, operator: '', version: '' };
  return { name: match[1] ?? '', operator: match[2] as Relation['operator'], version: match[3] ?? '' };
}

/** The name in a relation, without its version. */
export const nameIn = (relation: string): string => relation.replace(/[<>=].*/s, '');

/** The names under which a package can be depended on: its own, and those that it provides. */
export function namesOffered({ name, provides }: Pick<Provider, 'name' | 'provides'>): string[] {
  return [name, ...provides.map(nameIn)];
}

/** Whether `provider` meets `wanted`. As in pacman, an unversioned provide meets no version constraint. */
export function satisfies(provider: Provider, wanted: Relation): boolean {
  const offers = [provider, ...provider.provides.map(parseRelation)];
  return offers.some(({ name, version }) => name === wanted.name && withinBound(version, wanted));
}

function withinBound(version: string, { operator, version: bound }: Relation): boolean {
  if (operator === '') return true;
  if (version === '') return false;
  const order = compareVersions(version, bound);
  if (order === 0) return operator.includes('=');
  return operator.startsWith(order < 0 ? '<' : '>');
}
