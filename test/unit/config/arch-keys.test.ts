import { expect, test } from 'vitest';
import { baseImageFor, repositoriesFor } from '../../../shared/config/arch-keys.js';
import { daemonKeys } from '../../../shared/config/keys/daemon.js';
import { loadConfig } from '../../../shared/config/load.js';

const load = (env) => loadConfig(daemonKeys, '/dev/null', env);

test('the plain keys are for the first architecture, and each other one has its own', () => {
  const { config, warnings } = load({
    VIETER_ARCH: 'x86_64, aarch64,armv7h',
    VIETER_BASE_IMAGE: 'mine',
    VIETER_MIRROR_LIST: 'http://x86/$repo',
    VIETER_BASE_IMAGE_ARMV7H: 'old-arm',
    VIETER_MIRROR_LIST_ARMV7H: 'http://arm/$repo',
    VIETER_BASE_IMAGE_ARM64: 'misnamed',
  });
  expect(
    config.arch.map((arch) => [baseImageFor(config, arch), ...repositoriesFor(config, arch).mirror_list]),
  ).toEqual([
    ['mine', 'http://x86/$repo'],
    ['menci/archlinuxarm:base-devel'],
    ['old-arm', 'http://arm/$repo'],
  ]);
  expect(warnings).toEqual([
    'base_image_arm64 in VIETER_BASE_IMAGE_ARM64 is for arm64, which arch does not list.',
  ]);
});

test.each([
  [{ VIETER_ARCH: 'x86_64,arm/v7' }, /arch in VIETER_ARCH .*"arm\/v7" is not allowed/],
  [{ VIETER_ARCH: ',' }, /It is empty/],
  [
    { VIETER_BASE_IMAGE_AARCH64: 'two words' },
    /base_image_aarch64 in VIETER_BASE_IMAGE_AARCH64 .* must be an image/,
  ],
])('%o is refused', (env, message) => expect(() => load(env)).toThrow(message));
