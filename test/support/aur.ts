import { startGitHost } from './git-host.js';
import { serve } from './http.js';

const LONGEST_URI = 4443;
const MOST_RESULTS = 5000;

const withDefaults = (fields) => ({
  PackageBase: fields.Name,
  Version: '1.0-1',
  Description: null,
  NumVotes: 0,
  Popularity: 0,
  Maintainer: 'alice',
  LastModified: 1_700_000_000,
  ...fields,
});

/** Version 5 of the AUR's RPC, as its documentation describes it. `retryAfter` makes it refuse. */
function answerRpc(all, request, response, retryAfter) {
  const { pathname, searchParams: query } = new URL(request.url, 'http://aur');
  const answer = (type, results, error = undefined, status = 200, headers = {}) =>
    response
      .writeHead(status, { 'content-type': 'application/json', ...headers })
      .end(JSON.stringify({ version: 5, type, resultcount: results.length, results, error }));
  if (pathname !== '/rpc') return response.writeHead(404).end();
  if (request.url.length > LONGEST_URI) return response.writeHead(414).end();
  if (retryAfter) return answer('error', [], 'Rate limit reached', 429, { 'retry-after': retryAfter });
  if (query.get('v') !== '5') return answer('error', [], 'Invalid version specified.');
  const names = new Set(query.getAll('arg[]'));
  if (query.get('type') === 'info')
    return answer(
      'multiinfo',
      all.filter(({ Name }) => names.has(Name)),
    );

  const word = query.get('arg');
  if (word.length < 2) return answer('error', [], 'Query arg too small.');
  const hits = all.filter(({ Name, Description, Provides = [] }) =>
    query.get('by') === 'provides'
      ? [Name, ...Provides].some((text) => text.split('=')[0] === word)
      : `${Name} ${Description ?? ''}`.includes(word),
  );
  if (hits.length > MOST_RESULTS) return answer('error', [], 'Too many package results.');
  // A search tells nothing of relations.
  return answer(
    'search',
    hits.map(({ Depends, MakeDepends, CheckDepends, Provides, ...rest }) => rest),
  );
}

/** Stands in for the AUR's RPC alone. Set `limited` to a function that gives a Retry-After. */
export async function startAur(packages) {
  const all = packages.map(withDefaults);
  const aur = await serve((request, response) => answerRpc(all, request, response, aur.limited?.()));
  return aur;
}

/** nginx's `limit_req` with `nodelay`. Returns a function that says whether one more request is let through. */
function requestLimit(clock, perMinute, burst) {
  let [excess, last] = [0, Number.NEGATIVE_INFINITY];
  return () => {
    const now = clock.elapsed();
    const next = Math.max(0, excess - ((now - last) * perMinute) / 60_000 + 1);
    if (next > burst) return false;
    [excess, last] = [next, now];
    return true;
  };
}

/**
 * Stands in for the whole AUR: Git, lone PKGBUILDs and the RPC, each with its real limit, by `clock`.
 * `packages` is what the RPC lists, by name. Set `rpcStatus` or `gitStatus` to make that part answer so.
 */
export async function startAurHost(clock = { elapsed: () => performance.now() }, address = '127.0.0.1') {
  const host = await startGitHost(address);
  const allowsGit = requestLimit(clock, 30, 900);
  const allowsCgit = requestLimit(clock, 60, 5);
  const rpcTimes = [];
  const allowsRpc = () => rpcTimes.filter((at) => clock.elapsed() - at < 86_400_000).length <= 4000;
  let pushes = 0;
  const aur = Object.assign(host, {
    packages: new Map(),
    /** How many requests were over a limit. */
    refused: 0,
    list: (fields) => aur.packages.set(fields.Name, withDefaults(fields)),
    /** Commits `files` to a package base, and lists `packages` for it. Returns the commit. */
    push(base, files, ...packages) {
      for (const [name, { PackageBase }] of aur.packages) if (PackageBase === base) aur.packages.delete(name);
      const LastModified = 1_700_000_000 + ++pushes;
      for (const fields of packages.length > 0 ? packages : [{}])
        aur.list({ Name: base, PackageBase: base, LastModified, ...fields });
      host.files[`/cgit/aur.git/plain/PKGBUILD?h=${base}`] = files.PKGBUILD;
      return host.commit(`${base}.git`, files);
    },
    cloneUrl: (base) => host.url(`${base}.git`),
    intercept(request, response) {
      const isRpc = request.url.startsWith('/rpc?');
      if (isRpc) rpcTimes.push(clock.elapsed());
      const allows = isRpc ? allowsRpc : request.url.startsWith('/cgit/') ? allowsCgit : allowsGit;
      const status = allows() ? (isRpc ? aur.rpcStatus : aur.gitStatus) : ++aur.refused && 429;
      if (status) response.writeHead(status).end();
      else if (isRpc) answerRpc([...aur.packages.values()], request, response);
      return Boolean(status || isRpc);
    },
  });
  return aur;
}
