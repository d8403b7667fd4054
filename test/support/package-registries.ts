import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { pack } from 'tar-stream';
import { serve } from './http.js';

async function tarball(files) {
  const tar = pack();
  for (const [name, content] of Object.entries(files)) tar.entry({ name }, content);
  tar.finalize();
  return gzipSync(await buffer(tar));
}

/**
 * An npm registry at /npm/ and a sparse cargo registry at /cargo/, which each have version 1.0.0 of `greeting`.
 * `npmFiles` and `cargoFiles` are locked projects that depend on it.
 */
export async function startPackageRegistries(host) {
  const files = {};
  const server = await serve((request, response) => {
    if (request.url in files) response.end(files[request.url]);
    else response.writeHead(404).end();
  }, host);
  const [npm, cargo] = [`${server.address}/npm`, `${server.address}/cargo`];
  const manifest = (name) => `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n`;
  const greeting = { name: 'greeting', version: '1.0.0' };

  const tgz = await tarball({
    'package/package.json': JSON.stringify(greeting),
    'package/index.js': 'module.exports = "hello from npm";',
  });
  const integrity = `sha512-${createHash('sha512').update(tgz).digest('base64')}`;
  const crate = await tarball({
    'greeting-1.0.0/Cargo.toml': manifest('greeting'),
    'greeting-1.0.0/src/lib.rs': 'pub const TEXT: &str = "hello from cargo";\n',
  });
  const cksum = createHash('sha256').update(crate).digest('hex');
  Object.assign(files, {
    '/npm/greeting.tgz': tgz,
    '/cargo/config.json': JSON.stringify({ dl: `${cargo}/{crate}.crate` }),
    '/cargo/gr/ee/greeting': JSON.stringify({
      name: 'greeting',
      vers: '1.0.0',
      deps: [],
      features: {},
      cksum,
    }),
    '/cargo/greeting.crate': crate,
  });

  const project = { name: 'app', dependencies: { greeting: '1.0.0' } };
  const locked = { version: '1.0.0', resolved: `${npm}/greeting.tgz`, integrity };
  return {
    ...server,
    npmFiles: {
      '.npmrc': `registry=${npm}/\naudit=false\nfund=false\nupdate-notifier=false\n`,
      'package.json': JSON.stringify(project),
      'package-lock.json': JSON.stringify({
        lockfileVersion: 3,
        packages: { '': project, 'node_modules/greeting': locked },
      }),
    },
    cargoFiles: {
      '.cargo/config.toml': `[registries.local]\nindex = "sparse+${cargo}/"\n`,
      'Cargo.toml': `${manifest('app')}[dependencies]\ngreeting = { version = "1", registry = "local" }\n`,
      'src/main.rs': 'fn main() { println!("{}", greeting::TEXT); }\n',
      'Cargo.lock': `version = 3
[[package]]
name = "app"
version = "1.0.0"
dependencies = ["greeting"]
[[package]]
name = "greeting"
version = "1.0.0"
source = "sparse+${cargo}/"
checksum = "${cksum}"
`,
    },
  };
}
