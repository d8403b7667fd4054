import type { FoundPackage } from '../../shared/api/package-lookup.js';
import { describeMetadata, versionState } from '../../shared/api/package-metadata.js';
import { describePublication } from '../../shared/api/publication-text.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { formatSize } from '../../shared/util/text.js';
import { print, printStyled, printTable, type Row } from './output.js';

/** With `raw`, each row is the repo, the architecture, a version if it concerns one, a label and a value. */
export function printPackage(found: FoundPackage, target: string, raw = false): void {
  const { repo, arch, name, version, metadata, versions } = found;
  const section = (about: string, rows: Row[]): void =>
    printTable(
      [],
      rows.map((row) => (raw ? [repo, arch, about, ...row] : ['', ...row])),
      raw,
    );

  if (!raw) printStyled('heading', `${name} in ${repo}/${arch}`);
  section('', [
    ['version', version || 'none, since it was removed'],
    ['description', versions[0]?.description ?? ''],
    ['target', target],
    ...describeMetadata(metadata).map(([label, values]) => [label.toLowerCase(), values.join(', ')]),
  ]);
  for (const one of versions) {
    if (!raw) print(`Version ${one.version}`);
    section(one.version, [
      ['state', versionState(one)],
      ['published', formatLocalTime(one.published_at * 1000)],
      ['size', raw ? one.size : formatSize(one.size)],
      ['sha256', one.sha256],
      ...(one.publication ? describePublication(one.publication) : []),
    ]);
  }
}
