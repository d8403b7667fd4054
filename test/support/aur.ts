import { serve } from './http.js';

const LONGEST_URI = 4443;
const MOST_RESULTS = 5000;

/** Stands in for version 5 of the AUR's RPC, as its documentation describes it. Set `limited` to a Retry-After. */
export async function startAur(packages) {
  const all = packages.map((fields) => ({
    PackageBase: fields.Name,
    Version: '1.0-1',
    Description: null,
    NumVotes: 0,
    Popularity: 0,
    ...fields,
  }));
  const aur = await serve((request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://aur');
    const answer = (type, results, error = undefined, status = 200, headers = {}) =>
      response
        .writeHead(status, { 'content-type': 'application/json', ...headers })
        .end(JSON.stringify({ version: 5, type, resultcount: results.length, results, error }));
    if (pathname !== '/rpc') return response.writeHead(404).end();
    if (request.url.length > LONGEST_URI) return response.writeHead(414).end();
    if (aur.limited) return answer('error', [], 'Rate limit reached', 429, { 'retry-after': aur.limited() });
    if (query.get('v') !== '5') return answer('error', [], 'Invalid version specified.');
    if (query.get('type') === 'info')
      return answer(
        'multiinfo',
        all.filter(({ Name }) => query.getAll('arg[]').includes(Name)),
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
  });
  return aur;
}
