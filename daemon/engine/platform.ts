/** The OCI platform of each of pacman's architectures. Variants such as x86_64_v3 share that of their family. */
const PLATFORMS: [arch: RegExp, platform: string][] = [
  [/^x86_64/, 'linux/amd64'],
  [/^aarch64/, 'linux/arm64'],
  [/^armv7/, 'linux/arm/v7'],
  [/^armv6/, 'linux/arm/v6'],
  [/^riscv64/, 'linux/riscv64'],
  [/^loong(arch)?64/, 'linux/loong64'],
  [/^(ppc|powerpc)64le/, 'linux/ppc64le'],
];

/** The platform to ask for on an engine whose processor is `engineArch`. Undefined if it is native, or unknown. */
export function foreignPlatform(arch: string, engineArch: string): string | undefined {
  const platform = PLATFORMS.find(([pattern]) => pattern.test(arch))?.[1];
  return platform?.split('/')[1] === engineArch ? undefined : platform;
}

/** How Docker and Podman say that an image is not there for the platform that was asked for. */
export const LACKS_PLATFORM =
  /does not (match|provide) the specified platform|no match(ing manifest)? for|no image found in (manifest list|image index)/i;
