import type { AurNotice } from '../../../shared/api/aur-notice.js';
import type { State } from './state.js';

/** The notice that each architecture of an AUR target has, if it has one. */
export class AurNotices {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  find(target: number, arch: string): AurNotice | undefined {
    const sql = 'SELECT kind, package FROM aur_notices WHERE target_id = ? AND arch = ?';
    return this.#state.get(sql, target, arch);
  }

  /** Returns true if the notice is news: no architecture of the target had one of its kind. */
  put(target: number, arch: string, notice: AurNotice): boolean {
    const known = 'SELECT 1 FROM aur_notices WHERE target_id = ? AND kind = ?';
    const wasKnown = this.#state.get(known, target, notice.kind) !== undefined;
    const sql = `INSERT OR REPLACE INTO aur_notices
      SELECT target_id, value, ?, ? FROM target_archs WHERE target_id = ? AND value = ?`;
    this.#state.run(sql, notice.kind, notice.package, target, arch);
    return !wasKnown && this.find(target, arch) !== undefined;
  }

  clear(target: number, arch: string): void {
    this.#state.run('DELETE FROM aur_notices WHERE target_id = ? AND arch = ?', target, arch);
  }
}
