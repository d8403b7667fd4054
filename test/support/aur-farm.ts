import { startAurHost } from './aur.js';
import { startInProcessFarm } from './in-process-farm.js';

/** An in-process farm whose `aur_url` is a stand-in, `farm.aur`. */
export async function startAurFarm(settings = {}, serverSettings = {}) {
  const all = { ...settings };
  const farm = await startInProcessFarm(all, serverSettings);
  const aur = await startAurHost(farm.clock);
  farm.atEnd(aur.close);
  all.aur_url = aur.address;
  return Object.assign(farm, {
    aur,
    /** Pushes a package base to the AUR, and adds it as a target. Resolves to the id. */
    addAur(base, files, ...packages) {
      aur.push(base, files, ...packages);
      return farm.add(base, undefined, { url: aur.cloneUrl(base) });
    },
    /** What the AUR was asked since the last call: `rpc` for each such request, and each base that Git or cgit was asked about. */
    asked: () => {
      const lines = aur.requests.splice(0);
      const bases = lines.flatMap(
        (line) => /\/([^/]+)\.git\/info|\?h=(.*)/.exec(line)?.slice(1).join('') ?? [],
      );
      return [
        ...lines.filter((line) => line.includes('/rpc?')).map(() => 'rpc'),
        ...[...new Set(bases)].sort(),
      ];
    },
  });
}
