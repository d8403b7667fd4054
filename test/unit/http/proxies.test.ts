import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { HttpClient } from '../../../shared/http/client.js';
import { proxiesIn, proxyFor, proxyVariables } from '../../../shared/http/proxies.js';
import { serve } from '../../support/http.js';

const routeOf = (url, env) => proxyFor(new URL(url), env)?.address ?? 'direct';

test('each scheme has its variable, and lower case wins unless it is empty', () => {
  const env = { http_proxy: 'a:1', HTTP_PROXY: 'b:2', https_proxy: '', HTTPS_PROXY: 'HTTPS://c:3/' };
  expect(routeOf('http://host.test', env)).toBe('http://a:1');
  expect(routeOf('https://host.test', env)).toBe('https://c:3');
  expect(routeOf('https://host.test', { http_proxy: 'a:1' })).toBe('http://a:1');
  expect(routeOf('http://host.test', { https_proxy: 'a:1' })).toBe('direct');
});

test.each([
  ['', ['localhost:8000', 'a.localhost', '127.8.0.1', '[::1]:80'], ['notlocalhost', '128.0.0.1']],
  ['other, *', ['a.test', '10.0.0.1'], []],
  ['Corp.test', ['corp.test', 'a.b.corp.test.'], ['mycorp.test', 'corp.test.org']],
  ['.a.test,*.b.test c.test.', ['a.test', 'x.a.test', 'x.b.test', 'c.test'], ['test']],
  ['a.test:8000,[fd00::1]:80', ['a.test:8000', '[fd00::1]'], ['a.test', '[fd00::1]:81']],
  ['10.0.0.0/8,fd00::/8,192.168.1.5', ['10.9.8.7', '[fd12::3]', '192.168.1.5'], ['11.0.0.1', '192.168.1.50']],
  ['0.1,10.0.0.0/99,10.0.0.0/,.', [], ['10.0.0.1', 'a.test']],
])('no_proxy=%s', (no_proxy, direct, proxied) => {
  const isDirect = (host) => routeOf(`http://${host}`, { http_proxy: 'p:1', no_proxy }) === 'direct';
  expect([...direct, ...proxied].filter(isDirect)).toEqual(direct);
});

test('any text in no_proxy leaves loopback direct', () => {
  const text = fc.string({ unit: fc.constantFrom(...'019af.:/[]*, %') });
  fc.assert(
    fc.property(text, fc.constantFrom('127.0.0.1', '[::1]', 'localhost'), (no_proxy, host) => {
      expect(routeOf(`http://${host}`, { http_proxy: 'p:1', no_proxy })).toBe('direct');
    }),
  );
});

test('any password, pasted or encoded, stays out of the address and reaches other programs whole', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), fc.boolean(), (password, encode) => {
      const written = encode || password.includes('%') ? encodeURIComponent(password) : password;
      const env = { HTTPS_PROXY: `http://me:${written}@proxy.test:3128` };
      expect(proxiesIn(env)).toMatchObject([{ address: 'http://proxy.test:3128', login: { password } }]);
      expect(decodeURIComponent(new URL(proxyVariables(env).https_proxy).password)).toBe(password);
    }),
  );
});

test('other programs get both cases, and nothing where no proxy is set', () => {
  const no_proxy = '.a.test,localhost,127.0.0.1,127.0.0.0/8,::1';
  expect(proxyVariables({ ALL_PROXY: 'socks5h://p:1', NO_PROXY: '*.a.test' })).toEqual({
    ...{ all_proxy: 'socks5h://p:1', ALL_PROXY: 'socks5h://p:1' },
    ...{ no_proxy, NO_PROXY: no_proxy },
  });
  expect(proxyVariables({ no_proxy: 'a.test' })).toEqual({});
});

test('a redirect keeps the User-Agent, takes a login to no other origin, and does not go on for ever', async () => {
  const seen = [];
  const handler = ({ url, headers }, response) => {
    seen.push([url, headers.authorization, headers['user-agent'].split('/')[0]]);
    const location = { '/a': '/b', '/b': `${other.address}/c`, '/loop': '/loop' }[url];
    response.writeHead(location ? 302 : 200, location && { location }).end();
  };
  const [first, other] = await Promise.all([serve(handler), serve(handler)]);
  const http = new HttpClient({ silence: 60_000 });
  onTestFinished(() => Promise.all([http.close(), first.close(), other.close()]));

  expect((await http.get(`${first.address}/a`, { headers: { authorization: 'me' } })).statusCode).toBe(200);
  expect(seen).toEqual([
    ['/a', 'me', 'vieter-ts'],
    ['/b', 'me', 'vieter-ts'],
    ['/c', undefined, 'vieter-ts'],
  ]);
  expect((await http.get(`${first.address}/loop`)).statusCode).toBe(302);
});
