import type { z } from 'zod';
import { UsageError } from '../errors.js';
import type { BuildConfig } from './keys/daemon.js';

// Some keys name a distribution, which differs between architectures. As in a PKGBUILD, each of them can be given
// with an architecture after it: `base_image_aarch64`. The plain key is for the first architecture in `arch`.

const ARCH_KEY = /^(base_image|mirror_list|extra_repositories)_(\w+)$/;

/** The base of an architecture other than the first. Arch's own image is for x86_64 alone. */
const BASE_IMAGES: Record<string, string> = {
  x86_64: 'archlinux:base-devel',
  aarch64: 'menci/archlinuxarm:base-devel',
};

/** The two parts of a name such as `base_image_aarch64`, or undefined for any other name. */
export function splitArchKey(name: string): { key: string; arch: string } | undefined {
  const [, key, arch] = ARCH_KEY.exec(name) ?? [];
  return key && arch && arch !== 'file' ? { key, arch } : undefined;
}

/** `schema`, with those of `names` that are one of its keys for an architecture. Only commands with `arch` read them. */
export function withArchKeys<Schema extends z.ZodObject>(schema: Schema, names: string[]): Schema {
  const added = names.flatMap((name) => {
    const kind = schema.shape[splitArchKey(name)?.key ?? ''];
    return kind && schema.shape.arch ? [[name, kind]] : [];
  });
  return added.length > 0 ? (schema.extend(Object.fromEntries(added)) as Schema) : schema;
}

/** Whether `config` lists `arch` after another architecture, and so the plain keys are not for it. */
export const isFurtherArch = (config: Pick<BuildConfig, 'arch'>, arch: string): boolean =>
  config.arch.indexOf(arch) > 0;

function valueFor<Config extends Pick<BuildConfig, 'arch'>, Key extends keyof Config & string>(
  config: Config,
  key: Key,
  arch: string,
): Config[Key] | undefined {
  // Variables can't tell letter cases apart.
  const own = config[`${key}_${arch.toLowerCase()}` as Key];
  return own ?? (isFurtherArch(config, arch) ? undefined : config[key]);
}

type Repositories = Pick<BuildConfig, 'mirror_list' | 'extra_repositories'>;

export function repositoriesFor(
  config: Repositories & Pick<BuildConfig, 'arch'>,
  arch: string,
): Repositories {
  return {
    mirror_list: valueFor(config, 'mirror_list', arch) ?? [],
    extra_repositories: valueFor(config, 'extra_repositories', arch) ?? [],
  };
}

export function baseImageFor(config: BuildConfig, arch: string): string {
  const image = valueFor(config, 'base_image', arch) ?? BASE_IMAGES[arch];
  if (typeof image === 'string') return image;
  throw new UsageError(`${arch} has no base image. Set base_image_${arch.toLowerCase()}.`);
}

/** The key that sets the base of `arch`, for messages. */
export const baseImageKey = (config: BuildConfig, arch: string): string =>
  isFurtherArch(config, arch) || `base_image_${arch}` in config ? `base_image_${arch}` : 'base_image';
