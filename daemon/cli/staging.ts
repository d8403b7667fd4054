import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import {
  describeBuild,
  describeHold,
  listStaging,
  requireStaging,
  type StagedBuild,
  type StagedSet,
  type StagingList,
} from '../../shared/api/staging.js';
import { UserError } from '../../shared/errors.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { suggest } from '../../shared/util/suggest.js';
import { quote } from '../../shared/util/text.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printJson, printStyled, printTable } from './output.js';
import { printChange } from './print-change.js';
import { TARGET_HELP } from './target-argument.js';

export function addStagingCommand(program: Command): void {
  const staging = program
    .command('staging')
    .description('see and decide about the builds that wait because they would break a client');

  staging
    .command('list')
    .description('show each set that waits and what it would break, and the packages that are broken')
    .addHelpText('after', examples('staging list'))
    .action(async (_options: object, command: Command) => {
      const { list } = await connectToStaging(command);
      const { json, raw } = globalOptions(command);
      if (json) printJson(list);
      else if (raw) printRaw(list);
      else printList(list);
    });

  staging
    .command('drop')
    .description('delete a staged build, and those that were built against it')
    .argument('<target>', TARGET_HELP)
    .option('--arch <arch>', 'only for this architecture')
    .addHelpText('after', examples('staging drop libfoo'))
    .action((word: string, _options: object, command: Command) => drop(command, word));

  staging
    .command('release')
    .description("publish a staged build's set anyway, and accept its findings for later versions too")
    .argument('<target>', TARGET_HELP)
    .option('--arch <arch>', 'only for this architecture')
    .addHelpText('after', examples('staging release libfoo'))
    .action((word: string, _options: object, command: Command) => release(command, word));
}

async function connectToStaging(command: Command): Promise<{ client: ApiClient; list: StagingList }> {
  const client = await connect(command);
  await requireStaging(client, 'vieter staging');
  return { client, list: await listStaging(client) };
}

function printRaw({ sets }: StagingList): void {
  const rows = sets.flatMap(({ builds, arch, since, findings }) =>
    builds.map(({ target_id, name, repo, packages }) => [
      ...[target_id, name, repo, arch, packages[0]?.version ?? '', since, findings.join('; ')],
    ]),
  );
  printTable([], rows, true);
}

function printList({ sets, broken }: StagingList): void {
  if (sets.length === 0) print('Nothing is staged.');
  for (const set of sets) {
    const since = formatLocalTime(set.since * 1000);
    printStyled('heading', `${set.builds.map(describeBuild).join(', ')} (${set.arch}), since ${since}`);
    for (const finding of set.findings) print(`  Would break: ${finding}`);
    print(`  Status: ${describeHold(set)}`);
    for (const { name } of set.rebuilds.filter(({ failed }) => failed))
      print(`  See: vieter targets why ${name}`);
  }
  if (sets.length > 0)
    print('A set goes out by itself once the cause is gone. See also `vieter staging release` and `drop`.');
  if (broken.length > 0) printStyled('bad', 'Published, and broken:');
  for (const { repo, arch, reason } of broken) print(`  ${repo}/${arch}: ${reason}`);
}

function spellingsOf({ target_id, name, repo, packages }: StagedBuild): string[] {
  const names = [name, ...packages.map((one) => one.name)];
  return [...names, ...names.map((word) => `${repo}/${word}`), ...(target_id ? [`${target_id}`] : [])];
}

/** The builds that a word stands for, one for each architecture. A manual upload goes by its packages' names. */
function findBuilds(
  { sets }: StagingList,
  word: string,
  arch?: string,
): { set: StagedSet; build: StagedBuild }[] {
  const all = sets
    .filter((set) => !arch || set.arch === arch)
    .flatMap((set) => set.builds.map((build) => ({ set, build })));
  const found = all.filter(({ build }) => spellingsOf(build).includes(word));
  const candidates = new Set(found.map(({ build }) => `${build.repo}/${build.name}`));
  if (candidates.size > 1)
    throw new UserError(`${quote(word)} fits ${[...candidates].join(' and ')}. Give one of those.`);
  if (found.length > 0) return found;
  const waiting = sets.find(({ rebuilds }) =>
    rebuilds.some(({ name, target_id }) => [name, `${target_id}`].includes(word)),
  );
  const hint = waiting
    ? ` The set that waits for it is that of ${waiting.builds[0]?.name}.`
    : suggest(
        word,
        all.flatMap(({ build }) => spellingsOf(build)),
      );
  throw new UserError(
    `${quote(word)} has no staged build${arch ? ` for ${arch}` : ''}.${hint || ' `vieter staging list` shows what waits.'}`,
  );
}

async function drop(command: Command, word: string): Promise<void> {
  const { client, list } = await connectToStaging(command);
  const [dropped, lines]: [StagedBuild[], string[]] = [[], []];
  for (const { set, build } of findBuilds(list, word, command.opts().arch)) {
    const answer = await client.call<{ dropped: number[] }>(
      'DELETE',
      `/api/v1/staging/builds/${build.id}`,
      {},
      { isSlow: true },
    );
    const builds = set.builds.filter(({ id }) => answer.dropped.includes(id));
    dropped.push(...builds);
    lines.push(`Dropped ${builds.map(describeBuild).join(', ')} for ${set.arch}.`);
  }
  const text = [...lines, 'The farm builds that version again only if forced.'].join('\n');
  printChange(command, { text, json: { dropped } });
}

async function release(command: Command, word: string): Promise<void> {
  const { client, list } = await connectToStaging(command);
  const found = findBuilds(list, word, command.opts().arch);
  for (const { build } of found)
    await client.call('POST', `/api/v1/staging/builds/${build.id}/release`, {}, { isSlow: true });
  const lines = found.flatMap(({ set }) => [
    `Published ${set.builds.map(describeBuild).join(', ')} for ${set.arch}.`,
    ...set.findings.map((finding) => `  Accepted: ${finding}`),
  ]);
  printChange(command, { text: lines.join('\n'), json: { released: found.map(({ set }) => set) } });
}
