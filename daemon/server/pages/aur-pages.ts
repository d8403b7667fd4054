import { addFromAur } from '../../../shared/aur/add.js';
import { packageNameProblem, repoProblem } from '../../../shared/names.js';
import { rejectIfProblem } from '../http/http-error.js';
import type { Params } from '../http/parameters.js';
import { withAur } from './aur-farm.js';
import { badge, button, link, problem } from './components.js';
import type { PageContext } from './context.js';
import { defaultRepo, type FormError, formErrorOf, repoField } from './forms.js';
import { view } from './templates.js';

interface Choice {
  name: string;
  repo: string;
  deps: boolean;
}

function choiceIn(context: PageContext, values: Params, fallbackRepo = ''): Choice {
  const [name, repo] = [values.text('name'), values.text('repo').trim() || fallbackRepo];
  context.reply.request.caller.demandRepo(repo);
  rejectIfProblem(packageNameProblem(name));
  return { name, repo, deps: !values.flag('alone') };
}

/** Shows what adding a package would add, and changes nothing. */
export async function aurPreviewPage(context: PageContext): Promise<void> {
  const { name, repo, deps } = choiceIn(context, context.parameters, defaultRepo(context));
  const page = view('add-aur', {
    name,
    repo: repoField(context, repo),
    back: context.link('-/add', { q: name }),
  });
  let formError: FormError | undefined;
  try {
    rejectIfProblem(repoProblem(repo));
    const { additions, unmet } = await withAur(context, (farm) =>
      addFromAur(farm, repo, [name], { deps, dryRun: true }),
    );
    const plan = page.block('plan');
    for (const { base, neededBy, action, id, cautions = [] } of additions) {
      plan.block('addition', {
        base: id ? link(context.link(`-/targets/${id}`), base) : base,
        cautions: cautions.map((phrase) => `It ${phrase}.`).join(' '),
        why: neededBy ? `needed by ${neededBy}` : 'your choice',
        badge: badge(action === 'present' ? 'already a target' : 'new'),
        recipe: `${context.services.config.aur_url.replace(/\/\/[^/]*@/, '//')}/pkgbase/${encodeURIComponent(base)}`,
      });
    }
    for (const one of unmet) plan.block('unmet', { dependency: one.dependency, by: one.neededBy });
    const bases = additions.map(({ base }) => base).join(' ');
    plan.add(
      'add',
      button(context, '-/add/aur', `Add to ${repo}`, { name, repo, bases, alone: String(!deps) }),
    );
  } catch (error) {
    formError = formErrorOf(error);
    if (deps && formError.status === 502)
      page.block('alone', { href: context.link('-/add/aur', { name, repo, alone: 'true' }) });
  }
  context.show(`Add ${name}`, page.fill({ problem: problem(formError?.message) }), {
    status: formError?.status,
  });
}

export async function addFromAurPage(context: PageContext): Promise<void> {
  const { name, repo, deps } = choiceIn(context, context.form);
  rejectIfProblem(repoProblem(repo));
  const preview = `-/add/aur?${new URLSearchParams({ name, repo, alone: String(!deps) })}`;
  try {
    const onlyBases = context.form.text('bases').split(' ');
    const { additions } = await withAur(context, (farm) =>
      addFromAur(farm, repo, [name], { deps, onlyBases }),
    );
    const added = additions.filter(({ action }) => action === 'added').map(({ base }) => base);
    const chosen = additions.find(({ neededBy }) => !neededBy);
    const result = added.length > 0 ? `Added ${added.join(', ')}.` : `${name} was a target already.`;
    context.done(`-/targets/${chosen?.id}`, result);
  } catch (error) {
    context.done(preview, `${name} was not added. ${formErrorOf(error).message}`);
  }
}
