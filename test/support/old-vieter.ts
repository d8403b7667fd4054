import { errorPage, startProxy } from './http.js';

/**
 * Stands in for Vieter's own server, written from its API's description. Our server keeps the data
 * behind it; this front hides all that Vieter lacks, and is as strict as Vieter is.
 */
export async function startOldVieter(server, version) {
  const front = await startProxy(server.address);
  const old = version === '0.3';
  const routes = old
    ? /^\/api\/(repos|logs)(\/\d+(\/content)?)?$/
    : /^\/api\/v1\/((targets|logs)(\/\d+(\/content)?)?|jobs\/queue)$/;
  front.intercept = (request, response) => {
    const url = new URL(request.url, 'http://front');
    const unknown = url.pathname.startsWith('/api/') && !routes.test(url.pathname);
    const isQueue = url.pathname.endsWith('/jobs/queue');
    if (unknown || (isQueue && request.method !== 'POST')) return response.writeHead(404).end();
    const hasBody = request.method === 'POST' && /publish$|logs$/.test(url.pathname);
    if (hasBody && !request.headers['content-length'])
      return errorPage(request, response, 411, 'Length Required');

    for (const name of ['outcome', 'version', 'build']) url.searchParams.delete(name);
    if (url.pathname.endsWith('/publish')) url.search = '';
    if (old && url.searchParams.has('target')) return response.writeHead(400).end();
    // A short page makes the client ask for more than one.
    if (url.searchParams.has('limit'))
      url.searchParams.set('limit', String(Math.min(2, Number(url.searchParams.get('limit')))));
    request.url = url.pathname + url.search;
    return false;
  };
  return front;
}
