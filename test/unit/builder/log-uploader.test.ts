import { readdirSync } from 'node:fs';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { LogUploader } from '../../../daemon/builder/log/log-uploader.js';
import { Refusal, ServerFailure } from '../../../shared/api/answers.js';
import { fakeClock, HOUR } from '../../support/fake-clock.js';
import { temporaryFolder } from '../../support/temporary.js';

/** A logUploader with one log, whose every upload ends in `error`. */
async function failingWith(error) {
  const [folder, clock] = [temporaryFolder(), fakeClock(0)];
  const client = {
    uploads: 0,
    dialect: async () => 'vieter-ts',
    call: () => {
      client.uploads++;
      return Promise.reject(error);
    },
  };
  const logUploader = new LogUploader(folder, client, clock, pino({ enabled: false }));
  await logUploader.send({
    job: { id: 'build', arch: 'x86_64', target: { id: 1, name: 'a' } },
    result: { outcome: 'failed', message: '', exitCode: 1, version: '' },
    startedAt: 0,
    duration: 0,
  });
  return { logUploader, client, clock, files: () => readdirSync(folder) };
}

test.each([
  [400, []],
  [302, ['build.json', 'build.log']],
  [403, ['build.json', 'build.log']],
])('a log that gets a %i leaves %j', async (status, left) => {
  const { logUploader, files } = await failingWith(new Refusal('no', status));
  await logUploader.close();
  expect(files()).toEqual(left);
});

test('closing ends the attempts, also when the log loses its turn meanwhile', async () => {
  const { logUploader, client, clock, files } = await failingWith(new ServerFailure('500'));
  await clock.advance(60_000);
  expect(client.uploads).toBe(7);
  const closed = logUploader.close();
  await clock.advance(10_000);
  await closed;
  const { uploads } = client;
  expect(uploads).toBeGreaterThan(8);
  await clock.advance(HOUR);
  expect([client.uploads, files().length]).toEqual([uploads, 2]);
});
