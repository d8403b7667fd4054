import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { repositoriesFor } from '../../../shared/config/arch-keys.js';
import type { BuildConfig } from '../../../shared/config/keys/daemon.js';
import { privateCertificates } from '../../../shared/http/certificates.js';
import { projectPath } from '../../../shared/util/project.js';

/** What the builder image has in `/opt/vieter`, by file name: `images/builder/` and the settings that shape it. */
export function imageContext(config: BuildConfig, arch: string): [name: string, text: string][] {
  const folder = projectPath('images/builder');
  const files = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && entry.name !== 'README.md')
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
  const { mirror_list, extra_repositories } = repositoriesFor(config, arch);
  const settings: Record<string, string[]> = {
    mirrorlist: mirror_list.map((line) => line.trim().replace(/^(?=\w+:\/\/)/, 'Server = ')),
    repositories: extra_repositories,
    'keys.asc': config.extra_repository_keys ? [config.extra_repository_keys] : [],
    'private-ca.crt': config.share_proxy_and_ca
      ? privateCertificates(process.env).map((pem) => pem.trim())
      : [],
    packages: config.ccache ? ['ccache'] : [],
    'makepkg.conf': config.makepkg_conf,
  };
  return [
    ...files.map((path): [string, string] => [relative(folder, path), readFileSync(path, 'utf8')]),
    ...Object.entries(settings).map(([name, lines]): [string, string] => [
      `settings/${name}`,
      lines.map((line) => `${line}\n`).join(''),
    ]),
  ];
}
