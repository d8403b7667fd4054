import type { BrokenPackage } from '../../../shared/api/staging.js';
import type { State } from '../store/state.js';
import type { Breakage } from './plan.js';

/** The table `broken_packages`. Each verification looks at its packages again, until they work. */
export class BrokenPackages {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  list(): BrokenPackage[] {
    return this.#state.all('SELECT * FROM broken_packages ORDER BY repo, name, arch');
  }

  archs(): string[] {
    return this.#state.column('SELECT DISTINCT arch FROM broken_packages');
  }

  add(arch: string, { repo, name, reason }: Breakage, now: number): void {
    this.#state.run(
      'INSERT INTO broken_packages VALUES (:repo, :arch, :name, :reason, :now) ON CONFLICT DO UPDATE SET reason = :reason',
      { repo, arch, name, reason, now },
    );
  }

  /** Makes `broken` the architecture's whole list, and returns those that were not in it. */
  replace(arch: string, broken: Breakage[], now: number): Breakage[] {
    const keyOf = ({ repo, name }: Breakage): string => `${repo}/${name}`;
    const known = new Map(this.list().flatMap((one) => (one.arch === arch ? [[keyOf(one), one]] : [])));
    const current = new Set(broken.map(keyOf));
    const sql = 'DELETE FROM broken_packages WHERE arch = :arch AND repo = :repo AND name = :name';
    this.#state.withoutSync(() => {
      for (const [key, one] of known) if (!current.has(key)) this.#state.run(sql, one);
      for (const one of broken) if (known.get(keyOf(one))?.reason !== one.reason) this.add(arch, one, now);
    });
    return broken.filter((one) => !known.has(keyOf(one)));
  }
}
