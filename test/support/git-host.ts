import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { serve } from './http.js';
import { scratchFolder } from './process.js';

export function git(folder, ...args) {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.invalid'];
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  return execFileSync('git', [...identity, ...args], {
    cwd: folder,
    env,
    encoding: 'utf8',
    stdio: 'pipe',
  }).trim();
}

/** Writes files by path. A value is text, `{ link }` for a symbolic link, or null to delete. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    rmSync(path, { force: true });
    if (typeof content?.link === 'string') symlinkSync(content.link, path);
    else if (content !== null) writeFileSync(path, content);
  }
}

/** Commits `files` to the repository in `folder`, which is made if need be. Returns the commit. */
export function commitFiles(folder, files, branch = 'main') {
  if (!existsSync(join(folder, '.git'))) {
    mkdirSync(folder, { recursive: true });
    git(folder, 'init', '--initial-branch=main');
  }
  if (branch !== 'main')
    git(folder, 'checkout', ...(git(folder, 'branch', '--list', branch) ? [] : ['-b']), branch);
  writeFiles(folder, files);
  git(folder, 'add', '--all');
  git(folder, 'commit', '--allow-empty', '-m', 'Change');
  const commit = git(folder, 'rev-parse', 'HEAD');
  if (branch !== 'main') git(folder, 'checkout', 'main');
  return commit;
}

/**
 * Git's own smart HTTP server, at an address that containers reach too. It also serves `files` by path.
 * Set `intercept` to a handler that returns true for the requests that it takes.
 */
export async function startGitHost(
  address = process.env.RIG_GATEWAY ?? '127.0.0.1',
  port = 0,
  root = scratchFolder('git'),
) {
  const host = await serve(
    (request, response) => {
      if (host.intercept?.(request, response)) return;
      if (request.url in host.files) return response.end(host.files[request.url]);
      runBackend(root, request, response);
    },
    address,
    port,
  );
  return Object.assign(host, {
    root,
    files: {},
    url: (name) => `${host.address}/${name}`,
    folder: (name) => join(root, name),
    commit: (name, files, branch = 'main') => commitFiles(join(root, name), files, branch),
    /** How often the repository's refs were asked for, which each ls-remote and each clone does once. */
    asked: (name) => host.requests.filter((line) => line.startsWith(`GET /${name}/info/refs`)).length,
  });
}

function runBackend(root, request, response) {
  const { pathname, search } = new URL(request.url, 'http://host');
  const backend = spawn('git', ['http-backend'], {
    stdio: ['pipe', 'pipe', 'ignore'],
    env: {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: root,
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: request.headers['git-protocol'],
      PATH_INFO: pathname,
      QUERY_STRING: search.slice(1),
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'],
      HTTP_CONTENT_ENCODING: request.headers['content-encoding'],
    },
  });
  request.pipe(backend.stdin.on('error', () => {}));
  const chunks = [];
  backend.stdout.on('data', (chunk) => chunks.push(chunk));
  backend.on('close', () => {
    const output = Buffer.concat(chunks);
    const end = output.indexOf('\r\n\r\n');
    const headers = Object.fromEntries(
      `${output.subarray(0, end)}`.split('\r\n').map((line) => line.split(': ')),
    );
    response.writeHead(Number.parseInt(headers.Status ?? '200', 10), headers).end(output.subarray(end + 4));
  });
}
