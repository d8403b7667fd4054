import { publishNew } from '../../support/packages.js';
import { beat, doing, nowOn, sendLog, sendOutput } from '../../support/reports.js';
import { propose } from '../../support/reviews.js';
import { packageFrom } from '../../support/sets.js';

const step = (text) => `\u001b[1m\u001b[32m==>\u001b[0m\u001b[1m ${text}\u001b[0m\n`;
const OUTPUT = `:: Fetching the recipe\n${step('Making package: tile-server 2.4.0-1')}${step('Retrieving sources...')}\u001b[1m\u001b[34m  ->\u001b[0m Found tile-server-2.4.0.tar.gz\n${step('Starting build()...')}cc -O2 -pipe -fstack-clash-protection -fcf-protection -Wformat -Werror=format-security -c -o cache.o cache.c\n`;
const ERROR = `\u001b[1mcache.c:3:10: \u001b[31mfatal error:\u001b[0m lmdb.h: No such file or directory\n    3 | #include <lmdb.h>\n      |          ^~~~~~~~\ncompilation terminated.\n\u001b[1m\u001b[31m==> ERROR:\u001b[0m\u001b[1m A failure occurred in build().\u001b[0m\n:: failed 2.4.0-1 after 41.0s: makepkg exited with 4.\n`;

/** Name, version, description, and the seconds that a build takes. */
const PACKAGES = [
  ['editor-git', 'r1482.9f3c2ab-1', 'A text editor, from its latest commit', 420],
  ['libgeo', '5.1.2-1', 'Geometry on a sphere', 95],
  ['tile-server', '2.3.1-2', 'Serves map tiles from one file', 60],
  ['backup-tool', '0.18.0-1', 'Encrypted, deduplicated backups', 180],
  ['ttf-house-font', '3.0-1', 'The typeface for slides and letters', 12],
  ['route-planner', '1.7.3-1.1', 'Finds cycling routes', 240],
];

const recipeOf = (release, host, step) => `pkgname=backup-tool
pkgver=0.18.0
pkgrel=${release}
source=("https://downloads.${host}/$pkgname-$pkgver.tar.gz")
sha256sums=('${'5e1f'.repeat(16)}')

build() {
${step}  make
}
`;

/** route-planner does not accept this version. */
async function stageLibrary(server) {
  const query = { target: 2, set: 'sample' };
  await server.api('POST', '/farm/publish', query, await packageFrom({ name: 'libgeo', version: '6.0.0-1' }));
  await server.api(
    'POST',
    '/api/v1/repos/farm/sets',
    query,
    JSON.stringify({ packages: ['libgeo'], arch: 'x86_64', outputs: ['libgeo'] }),
  );
  await sendLog(server, 'staged', { target: 2, version: '6.0.0-1', exitCode: 0, took: 90 });
}

/** What the daemons send. The server forgets it after a minute or two of silence. */
export async function reportActivity(server) {
  const now = nowOn(server);
  await sendOutput(server, 'running', 0, OUTPUT.replaceAll('tile-server', 'editor'));
  await beat(server, [], { id: 'two', name: 'basement', role: 'worker', slots: 1 });
  const later = (target, hours) => doing(target, 'idle', { next_run: now + hours * 3600 });
  await beat(
    server,
    [
      doing(1, 'running', { since: now - 200, worker: 'basement' }),
      later(2, 2),
      later(3, 9),
      later(4, 9),
      later(5, 100),
      doing(6, 'queued'),
    ],
    { archs: [] },
  );
}

/** Fills a server as a week of a small farm would. Resolves to the id of a failed build's log. */
export async function fillSampleFarm(server) {
  for (const [index, [name, version, pkgdesc, typical]] of PACKAGES.entries()) {
    const target = await server.api('POST', '/api/v1/targets', {
      url: `https://git.example.org/${name}.git`,
      repo: 'farm',
    });
    const depend = name === 'route-planner' ? ['libgeo<6'] : [];
    const fields = {
      pkgdesc,
      depend,
      license: 'MIT',
      url: `https://example.org/${name}`,
      size: typical * 9000,
    };
    for (const one of ['0.1-1', version])
      await publishNew(server, name, one, { repo: 'farm', fields, query: { target } });
    for (let age = 14 - index; age > 0; age--) {
      const took = Math.round(typical * (1 + Math.sin(age * 2 + index) / 3));
      await sendLog(server, (age + index) % 11 === 0 ? 'failed' : 'published', {
        target,
        version,
        took,
        ago: age * 40_000 + index * 3000,
      });
    }
  }
  await reportActivity(server);
  await server.api('POST', '/api/v1/targets/5/pause');
  await server.api('PATCH', '/api/v1/targets/4', { review: 'risky' });
  await propose(server, 4, recipeOf(1, 'example.org', ''), { first_rule: 'published' });
  await propose(server, 4, recipeOf(2, 'example.net', `  sh ./setup.sh # \u001b[2K\r\n`), {
    version: '0.18.0-2',
    maintainers: ['newcomer'],
    reasons: [
      'The package has a new maintainer on the AUR: it was kept by nobody, and now by "newcomer".',
      'The source "https://downloads.example.net/backup-tool-0.18.0.tar.gz" is on a new host.',
    ],
  });
  await stageLibrary(server);
  return await sendLog(server, 'failed', {
    target: 3,
    version: '2.4.0-1',
    took: 41,
    ago: 1500,
    exitCode: 4,
    text: OUTPUT + ERROR,
  });
}
