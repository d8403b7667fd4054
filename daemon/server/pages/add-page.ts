import { duplicateWarning } from '../../../shared/api/same-recipe.js';
import { targetName } from '../../../shared/api/target-name.js';
import { aurBaseOf } from '../../../shared/aur/package-base.js';
import { AUR_REVIEW } from '../../../shared/aur/review.js';
import { REVIEW_LEVELS } from '../../../shared/review/settings.js';
import type { Instance } from '../../../shared/template/instance.js';
import { plural } from '../../../shared/util/text.js';
import { createTarget } from '../api/targets.js';
import { Params } from '../http/parameters.js';
import { EVERY_ROW } from '../store/state.js';
import { withAur } from './aur-farm.js';
import { badge, problem } from './components.js';
import type { PageContext } from './context.js';
import { FORM_FIELDS, type FormField, fieldView } from './form-fields.js';
import { type FormError, formErrorOf, repoField } from './forms.js';
import { view } from './templates.js';

const MOST_RESULTS = 50;
const GIT_FIELDS: FormField[] = [
  ...FORM_FIELDS.filter(({ name }) => name === 'branch' || name === 'path'),
  {
    name: 'review',
    label: 'Review',
    help: 'Which changes to the recipe wait for you. The default is risky for the AUR, or else default_review.',
    control: ['default', ...REVIEW_LEVELS],
  },
];

/** Searches the AUR for the query's `q`, and has the form for a Git URL. */
export async function addPage(context: PageContext): Promise<void> {
  const q = context.parameters.text('q').trim();
  const page = pageWith(context, q, new Params());
  let formError: FormError | undefined;
  try {
    if (q) await addResults(context, page, q);
  } catch (error) {
    formError = formErrorOf(error);
  }
  context.show('Add', page.fill({ 'aur-problem': problem(formError?.message) }), {
    status: formError?.status,
  });
}

async function addResults(context: PageContext, page: Instance, q: string): Promise<void> {
  const found = await withAur(context, ({ aur }) => aur.search(q, 'name-desc'));
  found.sort((a, b) => Number(b.Name === q) - Number(a.Name === q) || b.Popularity - a.Popularity);
  const results = page.block('results');
  for (const { Name: name, Description, Version: version, NumVotes, Maintainer, OutOfDate } of found.slice(
    0,
    MOST_RESULTS,
  )) {
    const row = results.block('hit', {
      ...{ name, version, description: Description ?? '', votes: plural(NumVotes, 'vote') },
      href: context.link('-/add/aur', { name }),
    });
    if (!Maintainer) row.add('badges', badge('orphaned'));
    if (OutOfDate) row.add('badges', badge('out of date'));
  }
  if (found.length === 0) results.block('none');
  if (found.length > MOST_RESULTS) results.block('more', { count: found.length - MOST_RESULTS });
}

export async function addGitTarget(context: PageContext): Promise<void> {
  const { form, services, reply } = context;
  const names = ['url', 'repo', ...GIT_FIELDS.map(({ name }) => name)];
  const fields = Object.fromEntries(names.map((name) => [name, form.text(name).trim()]));
  const { url, repo = '' } = fields;
  reply.request.caller.demandRepo(repo);
  const refuse = ({ message, status }: FormError): void =>
    context.show('Add', pageWith(context, '', form).fill({ 'git-problem': problem(message) }), { status });
  if (!url || !repo) return refuse({ message: 'Fill in the URL and the repo.', status: 400 });
  if (fields.review === 'default') fields.review = aurBaseOf(url, services.config.aur_url) ? AUR_REVIEW : '';

  const warning = duplicateWarning(services.targets.list({ repo }, EVERY_ROW), fields);
  try {
    const target = services.targets.demand(await createTarget(services, new Params(fields)));
    context.done(`-/targets/${target.id}`, `Added ${targetName(target)}.`, ...(warning ? [warning] : []));
  } catch (error) {
    refuse(formErrorOf(error));
  }
}

function pageWith(context: PageContext, q: string, values: Params): Instance {
  const page = view('add', {
    ...{ q, root: context.root, token: context.formToken, url: values.text('url') },
    repo: repoField(context, values.text('repo')),
  });
  for (const field of GIT_FIELDS) page.add('field', fieldView(field, values.text(field.name)));
  return page;
}
