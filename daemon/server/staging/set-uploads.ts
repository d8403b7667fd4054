import { quote } from '../../../shared/util/text.js';
import { conflict } from '../repository/conflict.js';
import type { PackageFile } from '../repository/published-files.js';
import type { State } from '../store/state.js';

/** Each uploader has names of its own, so that none can add to another's set. */
export interface SetName {
  repo: string;
  /** 0 for a manual upload. */
  target_id: number;
  set_name: string;
}

export interface SetUpload extends PackageFile {
  /** The package's own architecture, which may be `any`. */
  arch: string;
}

/** An uploader that has sent nothing to a set for this long is gone. */
const ABANDONED_AFTER_SECONDS = 24 * 3600;
const IN_SET = 'repo = :repo AND target_id = :target_id AND set_name = :set_name';

/** The table `set_uploads`: packages that wait for the rest of their set. */
export class SetUploads {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  add(set: SetName, file: PackageFile, now: number): void {
    const row = { ...set, ...file, now };
    this.#state.run(`DELETE FROM set_uploads WHERE ${IN_SET} AND filename = :filename`, row);
    this.#state.run(`UPDATE set_uploads SET uploaded_at = :now WHERE ${IN_SET}`, row);
    this.#state.run(
      'INSERT INTO set_uploads VALUES (:repo, :target_id, :set_name, :name, :version, :filename, :sha256, :now)',
      row,
    );
  }

  /** Removes the set's uploads, and returns those with one of `names`. Throws if a name has none. */
  take(set: SetName, names: string[]): SetUpload[] {
    const uploads = this.#state.all<SetUpload>(
      `SELECT name, version, filename, sha256, arch FROM set_uploads JOIN archives USING (sha256)
       WHERE ${IN_SET} ORDER BY name`,
      set,
    );
    const missing = names.find((name) => !uploads.some((upload) => upload.name === name));
    if (missing !== undefined)
      throw conflict('incomplete', `The set has no package ${quote(missing)}. Upload it, and commit again.`);
    this.#state.run(`DELETE FROM set_uploads WHERE ${IN_SET}`, set);
    return uploads.filter(({ name }) => names.includes(name));
  }

  expire(now: number): void {
    this.#state.run('DELETE FROM set_uploads WHERE uploaded_at <= ?', now - ABANDONED_AFTER_SECONDS);
  }
}
