export interface PackageLimits {
  unpackedBytes: number;
  paths: number;
}

/** The largest packages in use, games and toolkits, have tens of GiB and some 200,000 paths. */
export const DEFAULT_LIMITS: PackageLimits = { unpackedBytes: 128 * 1024 ** 3, paths: 1_000_000 };
