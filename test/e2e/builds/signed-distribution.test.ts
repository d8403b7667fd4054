import { expect, test } from 'vitest';
import { startDistribution } from '../../support/distribution.js';
import { startFarm } from '../../support/farm.js';
import { recipe } from '../../support/recipes.js';

const using = (name) => recipe(`uses-${name}`, `depends=(${name})\nbuild() { cat /usr/share/${name}.txt; }`);

test("a dependency by a new packager brings the keyring's upgrade, and a third-party repository has its own key", async () => {
  const distribution = await startDistribution();
  const vendorKey = await distribution.addPackager('vendor');
  await distribution.release(recipe('driver'), { repo: 'vendor', packager: 'vendor' });
  const farm = await startFarm({
    ...distribution.settings,
    extra_repositories: `vendor ${distribution.address}/$repo PackageRequired`,
    extra_repository_keys: vendorKey,
  });
  farm.atEnd(distribution.close);
  await farm.add('uses-driver', using('driver'));
  expect((await farm.once()).outcomes).toEqual({ 'uses-driver': 'published 1.0-1' });

  // The builder exists by now, and its keyring has never heard of this packager.
  await distribution.addPackager('newest');
  await distribution.release(recipe('tool'), { packager: 'newest' });
  const id = await farm.add('uses-tool', using('tool'));
  const untrusted = await farm.once();
  expect(untrusted.outcomes['uses-tool']).toBe('failed 1.0-1');
  expect(untrusted.messages['uses-tool']).toMatch(/signature/);

  await distribution.releaseKeyring();
  const trusted = await farm.once();
  expect(trusted.outcomes['uses-tool']).toBe('published 1.0-1');
  expect(trusted.output).not.toContain('Making the builder');
  expect((await farm.logs(id)).at(-1).text).toMatch(/upgrading offline-keyring.*installing tool/s);
});
