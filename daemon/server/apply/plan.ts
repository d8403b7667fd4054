import type { WantedTarget } from '../../../shared/api/apply.js';
import { recipeKey } from '../../../shared/api/same-recipe.js';
import { itemsOf } from '../../../shared/api/target-field.js';
import { readTargetFields, TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import type { Target } from '../../../shared/api/types.js';
import { groupBy } from '../../../shared/util/group.js';
import { quote } from '../../../shared/util/text.js';
import { inputProblem } from '../api/target-changes.js';
import { HttpError } from '../http/http-error.js';
import type { TargetInput } from '../store/targets.js';
import { pairTargets } from './pair-targets.js';

export interface PlannedTarget {
  source: string;
  input: TargetInput;
  paused: boolean;
  /** Unset for a new target. */
  before?: Target;
  /** The names of the fields that differ from `before`. */
  changed: string[];
}

export function rejectAt(source: string, problem: string | undefined): void {
  if (problem) throw new HttpError(400, `${source}: ${problem}`);
}

/** Says what each of `wanted` means for the targets that exist. Throws a 400 for the first that is wrong. */
export function planTargets(
  wanted: WantedTarget[],
  existing: Target[],
  { defaultArch, prune }: { defaultArch: string; prune: boolean },
): PlannedTarget[] {
  const entries = wanted.map(({ source, fields, arch = [defaultArch], paused, default_review = 'off' }) => {
    const input = { ...readTargetFields((name) => fields[name]), archs: [...new Set(arch)] };
    rejectAt(source, inputProblem(input));
    return { source, input, paused, review: fields.review, default_review };
  });
  const pairs = pairTargets(
    entries.map(({ input }) => input),
    existing,
    prune,
  );
  const byRecipe = groupBy(entries, ({ input }) => recipeKey(input));

  return entries.map(({ source, paused, review, default_review, input: given }) => {
    const before = pairs.get(given);
    const twin = byRecipe
      .get(recipeKey(given))
      ?.find(({ input }) => input !== given && input.archs.some((arch) => given.archs.includes(arch)));
    // Twins that the farm already has are let through, so that its own export can always be applied.
    if (twin && !before) rejectAt(source, `This target is also at ${twin.source}. Remove one of the two.`);
    const input = withCredentials(source, given, before);
    // A forgotten line must not turn review off.
    input.review = review || before?.review || default_review;
    return { source, input, paused, before, changed: before ? differences(before, input, paused) : [] };
  });
}

/** An export masks credentials. A masked item stands for the stored one that has the same mask. */
function withCredentials(source: string, input: TargetInput, before: Target | undefined): TargetInput {
  const whole = { ...input };
  for (const { name, mask } of TARGET_FIELDS) {
    if (!mask) continue;
    const items = itemsOf(input[name]).map((item) => {
      if (!item.includes('***') || mask(item) !== item) return item;
      const stored = itemsOf(before?.[name]).find((one) => mask(one) === item);
      // Three stars may be plain text. They are a mask only where a real value would be masked.
      const isMask = mask(item.replaceAll('***', 'x')) === item;
      if (isMask && stored === undefined)
        rejectAt(
          source,
          `${name} has ${quote(item)}, and the server has no credential to put for the ***. Write the real one, or leave it out.`,
        );
      return stored ?? item;
    });
    whole[name] = items.join('\n');
  }
  return whole;
}

function differences(before: Target, input: TargetInput, paused: boolean): string[] {
  const archs = before.arch.map(({ value }) => value);
  return [
    ...TARGET_FIELDS.map(({ name }) => name).filter((name) => before[name] !== input[name]),
    ...(archs.sort().join() === input.archs.toSorted().join() ? [] : ['arch']),
    ...(before.paused === paused ? [] : ['paused']),
  ];
}
