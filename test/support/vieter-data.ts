import { createHash } from 'node:crypto';
import { linkSync, lstatSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Database } from '../../shared/util/sqlite.js';
import { writeFiles } from './git-host.js';
import { makePackage, sha256 } from './packages.js';
import { scratchFolder } from './process.js';

/** What each release calls its tables, and which columns it has beyond the first ones. */
const RELEASES = {
  0.3: { targets: 'GitRepo', key: 'repo_id', later: [] },
  0.4: { targets: 'Target', key: 'target_id', later: ['kind'] },
  0.5: { targets: 'Target', key: 'target_id', later: ['kind', 'path'] },
  0.6: { targets: 'Target', key: 'target_id', later: ['kind', 'path'] },
};

/** Folders laid out as that release of Vieter leaves them, and ways to fill them. */
export function makeVieterData(release = '0.6', pkgDir = undefined) {
  const dataDir = scratchFolder('vieter');
  pkgDir ??= join(dataDir, 'pkgs');
  const { targets, key, later } = RELEASES[release];
  const columns = {
    [targets]: ['url', 'branch', 'repo', 'schedule', ...later],
    [`${targets}Arch`]: [key, 'value'],
    BuildLog: [key, 'start_time', 'end_time', 'arch', 'exit_code'],
  };
  const withDatabase = (work) => {
    const database = new Database(join(dataDir, 'vieter.sqlite'));
    work(database);
    database.close();
  };
  const insert = (table, row) =>
    withDatabase((database) => {
      const names = ['id', ...columns[table]];
      database.run(
        `INSERT INTO ${table} VALUES (${names.map(() => '?')})`,
        ...names.map((name) => row[name]),
      );
    });
  withDatabase((database) => {
    for (const [table, names] of Object.entries(columns))
      database.exec(`CREATE TABLE ${table} (id INTEGER PRIMARY KEY, ${names})`);
  });
  for (const folder of [pkgDir, join(dataDir, 'repos'), join(dataDir, 'logs')])
    mkdirSync(folder, { recursive: true });
  writeFiles(dataDir, { 'vieter.log': 'A line of the old server\n' });

  return {
    dataDir,
    pkgDir,
    addTarget(id, { archs = ['x86_64'], ...fields } = {}) {
      insert(targets, {
        id,
        kind: 'git',
        url: `https://git.example.invalid/${id}.git`,
        repo: 'main',
        ...fields,
      });
      for (const value of archs) insert(`${targets}Arch`, { [key]: id, value });
    },
    /** `files` are put under logs/ as they are named. */
    addLog(id, target, start_time, fields = {}, files = {}) {
      const row = { id, [key]: target, start_time, end_time: start_time + 60, arch: 'x86_64', exit_code: 0 };
      insert('BuildLog', { ...row, ...fields });
      writeFiles(join(dataDir, 'logs'), files);
    },
    /** Lists a new package in `archs`. With `flat`, its file has no folder for the arch. */
    async addPackage(name, version, options = {}) {
      const { repo = 'main', arch = 'x86_64', archs = [arch], extension = '.zst', flat = false } = options;
      const bytes = await makePackage(name, version, options);
      const filename = `${name}-${version}-${arch}.pkg.tar${extension}`;
      const desc = `%FILENAME%\n${filename}\n\n%NAME%\n${name}\n\n%BASE%\n\n\n%VERSION%\n${version}\n\n%SHA256SUM%\n${sha256(bytes)}\n\n`;
      const [first, ...others] = (flat ? [''] : archs).map((each) => join(pkgDir, repo, each));
      writeFiles(first, { [filename]: bytes });
      for (const folder of others) {
        mkdirSync(folder, { recursive: true });
        linkSync(join(first, filename), join(folder, filename));
      }
      for (const each of archs) {
        writeFiles(join(dataDir, 'repos', repo, each), {
          [`${name}-${version}/desc`]: desc,
          [`${name}-${version}/files`]: '%FILES%\n',
          [`${repo}.db.tar.gz`]: 'not read',
        });
      }
      return { bytes, filename, path: join(first, filename) };
    },
  };
}

/** Every name in `folders`, with all that a write would change. */
export function snapshotOf(...folders) {
  return folders.flatMap((folder) =>
    ['.', ...readdirSync(folder, { recursive: true })].sort().map((name) => {
      const path = join(folder, name);
      const stats = lstatSync(path);
      const content = stats.isFile() ? createHash('md5').update(readFileSync(path)).digest('hex') : '';
      return `${path} ${stats.mode} ${stats.nlink} ${stats.mtimeMs} ${stats.ctimeMs} ${content}`;
    }),
  );
}
