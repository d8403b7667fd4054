import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Resolver } from '../../../shared/verify/resolver.js';
import { SyncDatabase } from '../../../shared/verify/sync-database.js';
import { run, scratchFolder } from '../../support/process.js';
import { databaseOf } from '../../support/sets.js';

const NAMES = [...'abcdef'];
const name = fc.constantFrom(...NAMES, 'v', 'w');
const bound = fc.constantFrom('', '', '', '', '=1', '=2-1', '>=2', '<2', '>1');
const relations = (maxLength) =>
  fc.array(
    fc.tuple(name, bound).map((parts) => parts.join('')),
    { maxLength },
  );
const packageOf = (own) =>
  fc.record({
    name: fc.constant(own),
    version: fc.constantFrom('1-1', '2-1', '2-1.1'),
    rank: fc.nat(1),
    depends: relations(2),
    provides: fc.array(
      fc.tuple(name, fc.constantFrom('', '=1', '=2')).map((parts) => parts.join('')),
      { maxLength: 2 },
    ),
    conflicts: fc.oneof({ weight: 2, arbitrary: fc.constant([]) }, relations(1)),
  });

test('the resolver installs what pacman does, and refuses what it refuses', async () => {
  const folder = scratchFolder('resolver');
  mkdirSync(join(folder, 'sync'));
  const config = join(folder, 'pacman.conf');
  const sections = [0, 1].map((rank) => `[r${rank}]\nServer = file:///none\n`);
  writeFileSync(
    config,
    `[options]\nDBPath = ${folder}\nArchitecture = auto\nSigLevel = Never\n${sections.join('')}`,
  );
  const verdicts = { installed: 0, refused: 0 };

  await fc.assert(
    fc.asyncProperty(fc.noBias(fc.tuple(...NAMES.map(packageOf))), async (packages) => {
      const repos = [0, 1].map((wanted) => packages.filter(({ rank }) => rank === wanted));
      for (const [rank, repo] of repos.entries())
        writeFileSync(join(folder, `sync/r${rank}.db`), await databaseOf(repo));
      const resolver = new Resolver(repos.map((repo) => new SyncDatabase(repo)));
      for (const one of packages) {
        // With --print, pacman would not look for conflicts. So let it go on to ask, and answer no.
        const { stdout, stderr } = await run(
          'pacman',
          ['--config', config, '--logfile', '/dev/null', '-S', one.name],
          {
            env: { PATH: process.env.PATH, LC_ALL: 'C' },
            input: '',
          },
        );
        const listed = /^Packages \(\d+\) (.*?)\n\n/ms.exec(stdout)?.[1];
        const ours = resolver.resolve(one);
        const names = (text) =>
          text
            ?.split(/\s+/)
            .map((word) => word[0])
            .sort();
        expect(
          ours.problems.length > 0 ? undefined : [...ours.packages.keys()].sort(),
          `${one.name}: ${stdout}${stderr}`,
        ).toEqual(names(listed));
        verdicts[listed ? 'installed' : 'refused']++;
      }
    }),
    { numRuns: Number(process.env.TEST_RUNS ?? 150) },
  );
  expect(Math.min(verdicts.installed, verdicts.refused)).toBeGreaterThan(200);
});
