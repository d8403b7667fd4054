import { parseSource } from '../../../../shared/pacman/source.js';
import { decodeIfEncoded } from '../../../../shared/util/url.js';
import { isKnown, mayHideChange } from './expand.js';
import { type Findings, shown } from './findings.js';
import { CHECKSUM_ARRAY } from './literals.js';
import { commitsIn, isOpenToAll, locate } from './location.js';
import { type Variables, valuesOf } from './variables.js';

export const SOURCE_ARRAY = /^source(_\w+)?$/;

/** What is fetched. The name that a download is saved under is no part of it, and nor is its fragment. */
function addressOf(entry: string): string {
  const { protocol, url } = parseSource(entry);
  if (protocol === 'local' || protocol === 'download') return url.replace(/#.*/s, '');
  return url + (/#[^?]*/.exec(entry)?.[0] ?? '');
}

/** What is left of an address without the characters of versions. */
const formOf = (entry: string): string =>
  decodeIfEncoded(addressOf(entry))
    .replace(/(?<=\/)\.\.?(?=\/)/g, ' ')
    .replace(/[\w.+~-]/g, '');

/** A source may change only to another version of the same people's content. */
export function checkSources(
  before: Variables | undefined,
  after: Variables,
  isSameCode: boolean,
  findings: Findings,
): void {
  const oldEntries = valuesOf(before, SOURCE_ARRAY);
  const entries = valuesOf(after, SOURCE_ARRAY);
  const oldAddresses = new Set(oldEntries.map(addressOf));
  const oldLocations = oldEntries.flatMap((entry) => locate(entry) ?? []);
  const [origins, owners] = [
    new Set(oldLocations.map(({ origin }) => origin)),
    new Set(oldLocations.map(({ owner }) => owner)),
  ];

  for (const [index, entry] of entries.entries()) {
    const address = addressOf(entry);
    const oldEntry = oldEntries[index] ?? '';
    const isUnchanged = isSameCode ? address === addressOf(oldEntry) : oldAddresses.has(address);
    if (isUnchanged && !mayHideChange(address)) continue;
    const [old, next] = [locate(oldEntry), locate(entry)];
    const name = shown(address);
    if (mayHideChange(address) || !isKnown(next ? next.owner + next.revision : address)) {
      findings.add(
        'source',
        `The source ${name} may change, and only running the recipe would tell to what.`,
      );
    } else if (next && !origins.has(next.origin)) {
      findings.add('host', `The source ${name} is on a new host.`);
    } else if (next && (isSameCode ? next.owner !== old?.owner : !owners.has(next.owner))) {
      findings.add('host', `The source ${name} is in another repository or project.`);
    } else if (!next || !old || formOf(entry) !== formOf(oldEntry)) {
      findings.add('source', `${name} is a new source.`);
    } else if (isOpenToAll(next)) {
      findings.add('source', `The source ${name} is a pull request or an upload, which anyone can make.`);
    } else if (next.repository) {
      const known = next.owner === old.owner ? commitsIn(old) : [];
      for (const commit of commitsIn(next))
        if (!known.includes(commit)) findings.addCommit(next.repository, commit);
    }
  }
}

/** A new hash that is in no source and is no checksum may be a commit that a build tool fetches. */
export function checkLooseHashes(values: readonly string[], after: Variables, findings: Findings): void {
  const entries = valuesOf(after, SOURCE_ARRAY);
  const explained = [...entries.map(addressOf), ...valuesOf(after, CHECKSUM_ARRAY)].join(' ');
  const repositories = new Set(entries.flatMap((entry) => locate(entry)?.repository ?? []));
  const [url] = repositories;
  for (const value of values) {
    // A short number is far more likely a date or a build.
    if (!/^(?=.*[a-f]|.{40})[\da-f]{7,}$/i.test(value) || explained.includes(value)) continue;
    if (url && isKnown(url) && repositories.size === 1) findings.addCommit(url, value.toLowerCase());
    else findings.add('source', `${shown(value)} may be a commit, and its repository cannot be told.`);
  }
}

/** A checksum may change only together with its source's address, and never to SKIP. */
export function checkChecksums(
  before: Variables,
  after: Variables,
  isSameCode: boolean,
  findings: Findings,
): void {
  for (const name of new Set(after.assigned.map(({ name }) => name))) {
    if (!CHECKSUM_ARRAY.test(name)) continue;
    const [old, next] = [pairsOf(before, name), pairsOf(after, name)];
    const oldSums = new Map(old.map(({ address, sum }) => [address, sum]));
    for (const [index, { address, sum }] of next.entries()) {
      const inPlace = old[index];
      if (sum === inPlace?.sum && !mayHideChange(sum)) continue;
      const ofSameSource = address === undefined ? undefined : oldSums.get(address);
      const subject = address ? `The checksum of ${shown(address)}` : `A checksum in ${shown(name)}`;
      if (sum === 'skip') {
        // When sources are added or moved, the checksum in the same place is another source's.
        if (!isSameCode && (ofSameSource === 'skip' || (!ofSameSource && old.length !== next.length)))
          continue;
        findings.add('checksum', `${subject} becomes SKIP, so the source is no longer verified.`);
      } else if (address === undefined || !isKnown(sum)) {
        findings.add('checksum', `${subject} may change, and only running the recipe would tell how.`);
      } else if (
        ofSameSource !== undefined &&
        (ofSameSource !== sum || (isSameCode && address === inPlace?.address))
      ) {
        findings.add('checksum', `${subject} changes, though the source is the same.`);
      }
    }
  }
}

/** The checksums in an array, in lower case, each with its source's address if there are as many of those. */
function pairsOf(variables: Variables, name: string): { sum: string; address?: string }[] {
  const sums = valuesOf(variables, new RegExp(`^${name}$`));
  const entries = valuesOf(variables, new RegExp(`^${name.replace(/^[^_]*/, 'source')}$`));
  const addresses = entries.length === sums.length ? entries.map(addressOf) : [];
  return sums.map((sum, index) => ({ sum: sum.toLowerCase(), address: addresses[index] }));
}
