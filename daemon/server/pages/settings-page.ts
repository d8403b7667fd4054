import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { fileItem, filesOf } from '../../../shared/api/target-field.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { updateTarget } from '../api/targets.js';
import { Params } from '../http/parameters.js';
import { problem } from './components.js';
import type { PageContext } from './context.js';
import { FORM_FIELDS, FORM_SECTIONS, fieldView } from './form-fields.js';
import { type FormError, formErrorOf } from './forms.js';
import { build } from './target-actions.js';
import { view } from './templates.js';

/** The form edits this one of the target's `append` files. The others are left as they are. */
const APPENDED_FILE = 'from-settings-page.sh';

type Values = Record<string, string>;

export async function settingsPage(context: PageContext): Promise<void> {
  const target = context.target();
  const file = filesOf(target.append).find(({ name }) => name === APPENDED_FILE);
  const { targetFiles } = context.services;
  const isStored = file && targetFiles.sizeOf(file.sha256) !== undefined;
  const append = isStored ? await readFile(targetFiles.pathOf(file.sha256), 'utf8') : '';
  showForm(context, target, { ...valuesFrom((name) => target[name]), append });
}

export async function saveSettings(context: PageContext): Promise<void> {
  const { form, services } = context;
  const target = context.target();
  // A browser sends nothing for a box that is not ticked, which then reads as empty.
  const values = valuesFrom((name) => form.text(name));
  try {
    const append = await withAppendedLines(context, target, form.text('append'));
    await updateTarget(services, target.id, new Params(values, { append }));
  } catch (error) {
    return showForm(context, target, values, formErrorOf(error));
  }
  if (form.flag('build')) build(context);
  else context.done(`-/targets/${target.id}`, 'The settings are saved.');
}

const valuesFrom = (read: (name: (typeof FORM_FIELDS)[number]['name']) => string): Values =>
  Object.fromEntries(FORM_FIELDS.map(({ name }) => [name, read(name)]));

/** Stores `text`, and resolves to the target's `append` with that in it. */
async function withAppendedLines({ services }: PageContext, target: Target, text: string): Promise<string> {
  const files = new Map(filesOf(target.append).map((file) => [file.name, file]));
  // A browser ends lines with CR LF, and bash would take the CR as part of a word.
  const content = Buffer.from(`${text.replaceAll('\r\n', '\n').trim()}\n`);
  if (text.trim() === '') {
    files.delete(APPENDED_FILE);
  } else {
    const sha256 = createHash('sha256').update(content).digest('hex');
    await services.targetFiles.receive(sha256, Readable.from([content]));
    files.set(APPENDED_FILE, { sha256, name: APPENDED_FILE });
  }
  return [...files.values()].map(fileItem).join('\n');
}

function showForm(context: PageContext, target: Target, values: Values, formError?: FormError): void {
  const name = targetName(target);
  const page = view('settings', {
    ...{ name, id: target.id, token: context.formToken, problem: problem(formError?.message) },
    back: context.link(`-/targets/${target.id}`),
  });
  for (const [title, fields] of Object.entries(FORM_SECTIONS)) {
    const section = page.block('section', { title });
    for (const field of fields) section.add('field', fieldView(field, values[field.name] ?? ''));
  }
  context.show(`Settings of ${name}`, page, { status: formError?.status });
}
