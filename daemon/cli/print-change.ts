import type { Command } from 'commander';
import { globalOptions } from './options.js';
import { print, printJson } from './output.js';

/** Reports a change: as `json` for --json, as `raw` or nothing for --raw, and otherwise as `text`. */
export function printChange(command: Command, forms: { text: string; json: unknown; raw?: string }): void {
  const { json, raw } = globalOptions(command);
  if (json) printJson(forms.json);
  else if (!raw) print(forms.text);
  else if (forms.raw !== undefined) print(forms.raw);
}
