import { formatSize } from '../util/text.js';

/** The lists of a database entry that are shown, with their sections and labels. */
const LISTS = {
  licenses: ['LICENSE', 'Licences'],
  depends: ['DEPENDS', 'Depends on'],
  optdepends: ['OPTDEPENDS', 'Optional'],
  makedepends: ['MAKEDEPENDS', 'Needed to build'],
  checkdepends: ['CHECKDEPENDS', 'Needed to check'],
  provides: ['PROVIDES', 'Provides'],
  conflicts: ['CONFLICTS', 'Conflicts with'],
  replaces: ['REPLACES', 'Replaces'],
} as const;
type ListName = keyof typeof LISTS;

/** What a package says of itself. */
export interface PackageMetadata extends Record<ListName, string[]> {
  url: string;
  packager: string;
  installed_size: number;
}

/** `sections` are those of the package's `desc`. */
export function metadataOf(sections: Map<string, string[]>): PackageMetadata {
  const one = (section: string): string => sections.get(section)?.[0] ?? '';
  const lists = Object.entries(LISTS).map(([name, [section]]) => [name, sections.get(section) ?? []]);
  const installed_size = Number(one('ISIZE')) || 0;
  return { url: one('URL'), packager: one('PACKAGER'), installed_size, ...Object.fromEntries(lists) };
}

/** A label and the values for each field that is set. */
export function describeMetadata(metadata: PackageMetadata | undefined): [label: string, values: string[]][] {
  if (!metadata) return [];
  const rows: [string, string[]][] = [
    ['URL', [metadata.url]],
    ['Installed size', [formatSize(metadata.installed_size)]],
    ['Packager', [metadata.packager]],
    ...Object.entries(LISTS).map(([name, [, label]]): [string, string[]] => [
      label,
      metadata[name as ListName],
    ]),
  ];
  return rows.filter(([, values]) => values[0]);
}

export function versionState({ current, withdrawn }: { current: boolean; withdrawn: boolean }): string {
  if (current) return 'current';
  return withdrawn ? 'withdrawn' : 'kept';
}
