import { recipeKey } from '../../../shared/api/same-recipe.js';
import type { TargetFields } from '../../../shared/api/target-fields.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { groupBy } from '../../../shared/util/group.js';
import type { TargetInput } from '../store/targets.js';

const nameKey = (target: TargetFields): string => `${target.repo}/${targetName(target)}`;

/**
 * Finds the target that each of `wanted` stands for: the one with the same recipe and repo. A file has no ids,
 * so that it also serves another server.
 *
 * With `followMoves`, a target that alone has its name in a repo is also found at another URL, branch or path.
 * That may be a mistake, so it is only for a caller who would otherwise remove the target.
 */
export function pairTargets(
  wanted: TargetInput[],
  existing: Target[],
  followMoves: boolean,
): Map<TargetInput, Target> {
  const pairs = new Map<TargetInput, Target>();
  const free = new Set(existing);
  const pairBy = (keyOf: (target: TargetFields, archs: string[]) => string, among = wanted): void => {
    const groups = groupBy(free, (target) =>
      keyOf(
        target,
        target.arch.map(({ value }) => value),
      ),
    );
    for (const input of among.filter((one) => !pairs.has(one))) {
      const target = groups.get(keyOf(input, input.archs))?.shift();
      if (!target) continue;
      pairs.set(input, target);
      free.delete(target);
    }
  };
  // One recipe may have a target for each architecture, with settings of its own.
  pairBy((target, archs) => recipeKey(target) + archs.toSorted().join());
  pairBy(recipeKey);
  if (followMoves) {
    const sides = [groupBy(wanted, nameKey), groupBy(existing, nameKey)];
    pairBy(
      nameKey,
      wanted.filter((input) => sides.every((side) => side.get(nameKey(input))?.length === 1)),
    );
  }
  return pairs;
}
