import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { maskProxyPasswords, sharedProxyVariables } from '../../../daemon/builder/container/shared-proxy.js';

afterEach(() => vi.unstubAllEnvs());

test("a proxy's password is masked wherever the chunks end, and all other bytes pass", () => {
  const env = { https_proxy: 'http://me:a%2Fb@proxy.test:1' };
  const pieces = fc.constantFrom(
    [env.https_proxy, 'http://me:***@proxy.test:1'],
    [`Basic ${btoa('me:a/b')}`, 'Basic ***'],
    ...[':', ':a%2F', 'Basic ', 'é', '\n'].map((text) => [text, text]),
  );
  fc.assert(
    fc.property(fc.array(pieces), fc.integer({ min: 1, max: 40 }), (pairs, size) => {
      const input = Buffer.from(pairs.map(([printed]) => printed).join(''));
      const output = [];
      const filter = maskProxyPasswords(env, (chunk) => output.push(chunk));
      for (let at = 0; at < input.length; at += size) filter.write(input.subarray(at, at + size));
      filter.end();
      expect(`${Buffer.concat(output)}`).toBe(pairs.map(([, logged]) => logged).join(''));
    }),
  );
});

test('builds get the proxy only when asked, and one on loopback is refused with the fix', () => {
  vi.stubEnv('https_proxy', 'http://me:hunter2@localhost:3128');
  expect(sharedProxyVariables({ share_proxy_and_ca: false })).toEqual({});
  expect(() => sharedProxyVariables({ share_proxy_and_ca: true })).toThrow(
    'no container can reach http://localhost:3128, which https_proxy names. Name the proxy by',
  );
});
