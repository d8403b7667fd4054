import { errorPage, startProxy } from './http.js';

/**
 * Stands in for Vieter's own server, written from its API's description. Our server keeps the data
 * behind it; this front hides all that Vieter lacks, and is as strict as Vieter is. From 0.5 it has
 * a queue, `jobs`, in which a test can also put a scheduled job. `settings` go into each job.
 */
export async function startOldVieter(server, version, settings = {}) {
  const front = await startProxy(server.address);
  const old = version === '0.3';
  const routes = old
    ? /^\/api\/(repos|logs)(\/\d+(\/content)?)?$/
    : /^\/api\/v1\/((targets|logs)(\/\d+(\/content)?)?)$/;
  front.jobs = [];
  function serveQueue({ method }, response, { pathname, searchParams }) {
    const { target, arch, force, max } = Object.fromEntries(searchParams);
    if (method === 'POST' && pathname === '/api/v1/jobs/queue') {
      front.jobs.push({ target_id: Number(target), arch, force: force === 'true' });
      return response.end();
    }
    if (pathname !== '/api/v1/jobs/poll') return false;
    if (!arch || !max) return response.writeHead(400).end();
    const given = front.jobs.filter((job) => job.arch === arch).slice(0, Number(max));
    front.jobs = front.jobs.filter((job) => !given.includes(job));
    const data = given.map(({ target_id, force = false }) => ({ target_id, force, ...settings }));
    return response.end(JSON.stringify({ message: '', data }));
  }
  front.intercept = (request, response) => {
    const url = new URL(request.url, 'http://front');
    const unknown = url.pathname.startsWith('/api/') && !routes.test(url.pathname);
    if (version >= '0.5' && serveQueue(request, response, url)) return true;
    if (unknown) return response.writeHead(404).end();
    if (old && request.method === 'POST' && url.pathname === '/api/repos' && !url.searchParams.has('branch'))
      return response.writeHead(400).end(JSON.stringify({ message: 'Missing parameter: branch.', data: '' }));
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
