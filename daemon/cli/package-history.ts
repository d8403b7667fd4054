import type { Command } from 'commander';
import type { Publication } from '../../shared/api/publication.js';
import { describePublication } from '../../shared/api/publication-text.js';
import { UsageError, UserError } from '../../shared/errors.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printJson, printTable, printWarning, type Row } from './output.js';

/** More than any farm has, since a cut-off list would answer the question wrongly. */
const NO_LIMIT = 1_000_000_000;

export function addHistoryCommand(packages: Command): void {
  packages
    .command('history')
    .description('show whether something was ever published, when, and from what; exits 1 if none was')
    .argument(
      '<what...>',
      "a package's name, NAME-VERSION, a recipe's or source's commit, or a file's SHA-256",
    )
    .option('--repo <name>', 'only in this repo')
    .addHelpText('after', examples('packages history yay-bin', 'packages history yay-bin-12.5.0 3f9c2ab'))
    .action((queries: string[], { repo }: { repo?: string }, command: Command) =>
      run(command, queries, repo),
    );
}

async function run(command: Command, queries: string[], repo: string | undefined): Promise<void> {
  if (queries.includes(''))
    throw new UsageError('An argument is empty. Name a package, a version or a commit.');
  const { listPublications } = await import('../../shared/api/provenance.js');
  const client = await connect(command);
  await client.requireOurServer('The history of packages');
  const found = new Map<number, Publication>();
  for (const query of queries) {
    const matches = await listPublications(client, { query, repo, limit: NO_LIMIT });
    if (!matches) throw new UserError(`${client.address} keeps no history of packages. Upgrade the server.`);
    if (matches.length === 0)
      printWarning(`Nothing that was published${repo ? ` in a repo named ${repo}` : ''} matches ${query}.`);
    for (const match of matches) found.set(match.id, match);
  }

  const all = [...found.values()].sort((a, b) => b.id - a.id);
  const { json, raw } = globalOptions(command);
  if (all.length === 0) process.exitCode = 1;
  if (json) return printJson(all);
  if (raw) return printTable([], all.map(rawRow), true);
  for (const [index, one] of all.entries()) {
    print(`${index > 0 ? '\n' : ''}${one.name} ${one.version} in ${one.repo}/${one.arch}`);
    const rows = [['served', describePeriod(one)], ['sha256', one.sha256], ...describePublication(one)];
    printTable(
      [],
      rows.map((row) => ['', ...row]),
    );
  }
}

const timeOf = (seconds: number): string => (seconds ? formatLocalTime(seconds * 1000) : '');

function rawRow({ repo, arch, name, version, published_at, replaced_at, sha256, build }: Publication): Row {
  return [
    repo,
    arch,
    name,
    version,
    timeOf(published_at),
    timeOf(replaced_at),
    sha256,
    build?.recipe.commit ?? '',
  ];
}

function describePeriod({ published_at, replaced_at }: Publication): string {
  return replaced_at ? `${timeOf(published_at)} to ${timeOf(replaced_at)}` : `since ${timeOf(published_at)}`;
}
