import type { RecipeSummary } from '../../../shared/api/recipe-summary.js';
import { namesOffered, parseRelation } from '../../../shared/pacman/dependency.js';
import { parseSource } from '../../../shared/pacman/source.js';
import { withoutSecrets } from '../../../shared/util/url.js';
import { dependenciesOf } from '../../builder/job.js';
import { noticeOf } from '../aur/aur-state.js';
import type { ScheduledTarget } from './target-registry.js';

const unique = (names: string[]): string[] => [...new Set(names)];

export function summarizeRecipe({ target, state }: ScheduledTarget, arch: string): RecipeSummary {
  const { recipe, record, missing } = state;
  const { sources = [], packages = [] } = recipe?.info ?? {};
  const relations = recipe ? dependenciesOf(recipe.info) : [];
  return {
    format: 1,
    target_id: target.id,
    arch,
    sources: sources
      .map(({ entry }) => parseSource(entry))
      .filter(({ protocol, pinned }) => protocol === 'git' && !pinned)
      .map(({ url, branch }) => ({ url: withoutSecrets(url), branch })),
    offers: unique(packages.flatMap(namesOffered)),
    depends: unique(relations.map((text) => parseRelation(text).name)),
    missing,
    aur_notice: state.aur && noticeOf(state.aur),
    built: record && {
      commit: record.commit,
      heads: record.heads.map(({ url, branch, commit }) => ({ url: withoutSecrets(url), branch, commit })),
      unwatched: record.unwatched,
      links_to: unique(record.needs.map(({ provider }) => provider)),
    },
  };
}
