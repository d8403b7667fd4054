import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HostLimiter } from '../../../daemon/git/host-pacing.js';
import { limitFor } from '../../../daemon/git/host-rates.js';
import { aurBaseOf } from '../../../shared/aur/package-base.js';
import { buildKeys } from '../../../shared/config/keys/daemon.js';
import { RateLimited } from '../../../shared/retry.js';
import { sharedController } from '../../../shared/util/abort.js';
import { fakeClock, HOUR, MINUTE } from '../../support/fake-clock.js';

const AUR = 'https://aur.archlinux.org';
const { signal } = sharedController();

test('a host gets its burst and then its rate, and a build does not wait behind the checks', async () => {
  const clock = fakeClock(0);
  const hosts = new HostLimiter(buildKeys.parse({ host_rates: 'a 30 4', max_requests_per_host: 1 }), clock);
  const sent = [];
  const ask = (name, isCheck) =>
    hosts.request({ url: 'https://a/x', signal, cost: 2, isCheck }, async () =>
      sent.push(`${name} ${clock.elapsed() / 1000}`),
    );
  for (let index = 0; index < 5; index++) void ask('check', true);
  await clock.advance(1000);
  void ask('build', false);
  await clock.advance(MINUTE);
  expect(sent).toEqual(['check 0', 'check 0', 'check 4', 'build 8', 'check 12', 'check 16']);
});

test('a short 429 is sat out, and one that lasts is handed to the caller', async () => {
  const clock = fakeClock(0);
  const hosts = new HostLimiter(buildKeys.parse({}), clock);
  const sent = [];
  const ask = (refusals) =>
    hosts
      .request({ url: 'https://a/x', signal, cost: 1 }, async () => {
        if (sent.push(clock.elapsed() / MINUTE) <= refusals) throw new RateLimited('429', MINUTE);
        return 'answer';
      })
      .catch((error) => error);
  const short = ask(1);
  await clock.advance(HOUR);
  const lasting = ask(99);
  await clock.advance(HOUR);
  expect([await short, (await lasting).retryAfter / MINUTE, sent]).toEqual(['answer', 4, [0, 1, 60, 61, 63]]);
});

test.each([
  [`${AUR}/rpc.git`, 'aur.archlinux.org', 30],
  [`${AUR}/cgit.git`, 'aur.archlinux.org', 30],
  [`${AUR}/rpc?v=5`, 'aur.archlinux.org/rpc', 1],
  [`${AUR}/cgit/aur.git/plain/PKGBUILD?h=a`, 'aur.archlinux.org/cgit', 60],
  ['git@Example.org:a.git', 'example.org', 7],
  ['https://other.example.org/cgit/a', 'other.example.org', 99],
])('%s counts for %s', (url, name, perMinute) => {
  const config = buildKeys.parse({ host_rates: ['* 99', 'example.org 7', 'aur.archlinux.org/rpc 1 5'] });
  expect(limitFor(url, config)).toMatchObject({ name, rate: { perMinute } });
});

test("a package base is read from each form of the AUR's URLs, and from no other host's", () => {
  const forms = (host, base) => [
    `https://${host}/${base}.git`,
    `https://${host}/${base}/`,
    `ssh://aur@${host}/${base}.git`,
    `aur@${host}:${base}.git`,
    `https://${host}/cgit/aur.git/plain/PKGBUILD?h=${encodeURIComponent(base)}`,
  ];
  fc.assert(
    fc.property(fc.stringMatching(/^[a-z0-9][a-z0-9+_-]{0,20}$/), (base) => {
      for (const url of forms('aur.archlinux.org', base)) expect(aurBaseOf(url, AUR)).toBe(base);
      for (const url of forms('aur.archlinux.org.example.org', base))
        expect(aurBaseOf(url, AUR)).toBeUndefined();
    }),
  );
});
