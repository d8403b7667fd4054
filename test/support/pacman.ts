import { chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { must, run, scratchFolder } from './process.js';

/** A real pacman with a root, a cache and a keyring of its own, that knows one repo at `address`. */
export function makePacman(address, { repo = 'main', arch = 'x86_64', sigLevel = 'Never' } = {}) {
  const folder = scratchFolder('pacman');
  chmodSync(folder, 0o755);
  const [root, dbPath, cache, gpgDir, hooks] = ['root', 'db', 'cache', 'gpg', 'hooks'].map((name) => {
    mkdirSync(join(folder, name));
    return join(folder, name);
  });
  const config = join(folder, 'pacman.conf');
  writeFileSync(
    config,
    `[options]\nRootDir = ${root}\nDBPath = ${dbPath}\nCacheDir = ${cache}\nGPGDir = ${gpgDir}\nHookDir = ${hooks}\n` +
      `LogFile = ${folder}/log\nArchitecture = ${arch}\n` +
      `[${repo}]\nSigLevel = ${sigLevel}\nServer = ${address}/$repo/$arch\n`,
  );
  const options = { env: { PATH: process.env.PATH, LC_ALL: 'C.UTF-8' } };
  const flags = ['--config', config, '--noconfirm'];
  const key = (args, input = undefined) =>
    must('pacman-key', ['--config', config, ...args], { ...options, input });

  return {
    dbPath,
    run: (...args) => run('pacman', [...flags, ...args], options),
    must: (...args) => must('pacman', [...flags, ...args], options),
    /** What the installed package from `makePackage` holds, or undefined. */
    installed(name) {
      const path = join(root, 'usr/share', name, 'version');
      return existsSync(path) ? readFileSync(path, 'utf8') : undefined;
    },
    /** Takes the steps that `vieter keygen` prints. */
    async trust(publicKey, fingerprint) {
      try {
        await key(['--init']);
        await key(['--add', '-'], publicKey);
        await key(['--lsign-key', fingerprint]);
      } finally {
        await run('gpgconf', ['--homedir', gpgDir, '--kill', 'all']);
      }
    },
  };
}
