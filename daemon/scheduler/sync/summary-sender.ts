import type { ApiClient } from '../../../shared/api/client.js';
import { summarizeRecipe } from '../state/summarize-recipe.js';
import type { ScheduledTarget } from '../state/target-registry.js';
import type { TargetState } from '../state/target-state.js';

/** Well under nginx's default limit of 1 MiB. Only a hostile recipe has a larger summary, which is not sent. */
const LARGEST_BATCH = 256 * 1024;

/** Keeps the server's recipe summaries up to date. It sends all after a start, and then those that changed. */
export class SummarySender {
  readonly #client: ApiClient;
  /** By `ARCH/ID`. The state is kept since it is cheaper to compare than the text. */
  #sent = new Map<string, { state: TargetState; text: string }>();

  constructor(client: ApiClient) {
    this.#client = client;
  }

  /** If it rejects, the next call sends what is left. Calls must not overlap. */
  async send(targets: [arch: string, scheduled: ScheduledTarget][], signal: AbortSignal): Promise<void> {
    const before = this.#sent;
    const changed: [key: string, entry: { state: TargetState; text: string }][] = [];
    // A new map forgets the targets that are gone.
    this.#sent = new Map();
    for (const [arch, scheduled] of targets) {
      const { state, target } = scheduled;
      const key = `${arch}/${target.id}`;
      const known = before.get(key);
      const text = known?.state === state ? known.text : JSON.stringify(summarizeRecipe(scheduled, arch));
      if (text === known?.text || text.length > LARGEST_BATCH) this.#sent.set(key, { state, text });
      else changed.push([key, { state, text }]);
    }

    while (changed.length > 0) {
      let size = 0;
      const end = changed.findIndex(([, { text }]) => {
        size += text.length;
        return size > LARGEST_BATCH;
      });
      const batch = changed.splice(0, end < 0 ? changed.length : end);
      const body = `[${batch.map(([, { text }]) => text)}]`;
      await this.#client.call('PUT', '/api/v1/recipe-summaries', {}, { body, signal });
      for (const [key, entry] of batch) this.#sent.set(key, entry);
    }
  }
}
