import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseQueueUrl } from '../../../daemon/queue/redis-address.js';

const expected = (password) => ({
  url: 'redis://queue:6380/2',
  options: { username: 'farm', password },
  shown: 'redis://***@queue:6380/2',
});

test('a password is read alike whether it is pasted or percent-encoded, and is never shown', () => {
  const pasted = fc.string({ unit: fc.constantFrom(...'aZ09/+=?#@:[]&\\') });
  fc.assert(
    fc.property(pasted, (password) => {
      expect(parseQueueUrl(`redis://farm:${password}@queue:6380/2`)).toEqual(expected(password));
    }),
  );
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (password) => {
      const url = `redis://farm:${encodeURIComponent(password)}@queue:6380/2`;
      expect(parseQueueUrl(url)).toEqual(expected(password));
    }),
  );
});

test('the query is left to ioredis, and is not shown', () => {
  const url = 'redis://queue?family=6&password=a@b';
  expect(parseQueueUrl(url)).toEqual({ url, options: {}, shown: 'redis://queue' });
});

test('SNI is sent for a host name, and not for an address', () => {
  const serverName = (host) => parseQueueUrl(`rediss://:a/b@${host}:6379`).options.tls.servername;
  expect(['queue.example', '192.0.2.1', '[::1]'].map(serverName)).toEqual([
    'queue.example',
    undefined,
    undefined,
  ]);
});
