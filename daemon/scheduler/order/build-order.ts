import { nameIn, namesOffered, parseRelation, type Relation } from '../../../shared/pacman/dependency.js';
import { dependenciesOf, type RecipeInfo } from '../../builder/job.js';
import { chooseOffers, type Existing, meets } from './choose-offers.js';
import { findCycles } from './cycles.js';

export interface Candidate {
  repo: string;
  /** The packages that its --rebuild-on names. It waits for them as for a run-time dependency. */
  watches?: string[];
  info: RecipeInfo;
}

export interface Order<T> {
  /** For each candidate, those that must end before it starts. It has no cycles. */
  waitsFor: Map<T, T[]>;
  /** Groups that need each other to build. */
  cycles: T[][];
  /** For each member of a cycle, those that it needs and yet does not wait for. */
  cutFrom: Map<T, T[]>;
}

/** How much an edge matters, and so the order in which edges are cut to break a cycle. */
const RUN_TIME_ONLY = 0;
const SERVED_BY_PUBLISHED = 1;
const ESSENTIAL = 2;

/** Orders a few candidates, such as the members of a cycle, with dependencies first. */
export function planOrder<T extends Candidate>(candidates: T[], existing: Existing): Order<T> {
  const edges = new Map(candidates.map((one) => [one, edgesOf(one, () => candidates, existing)]));
  const plain = (): Map<T, T[]> =>
    new Map([...edges].map(([candidate, own]) => [candidate, own.map(({ to }) => to)]));
  const order: Order<T> = { waitsFor: plain(), cycles: [], cutFrom: new Map() };

  for (const weight of [RUN_TIME_ONLY, SERVED_BY_PUBLISHED, ESSENTIAL]) {
    const cycles = findCycles(order.waitsFor);
    if (cycles.length === 0) break;
    if (weight === SERVED_BY_PUBLISHED) order.cycles = cycles;
    for (const cycle of cycles) {
      const members = new Set(cycle);
      for (const member of cycle) {
        const weightOf = ({ wanted, toBuild }: Edge<T>): number =>
          toBuild
            ? meets(existing.published.get(member.repo), wanted)
              ? SERVED_BY_PUBLISHED
              : ESSENTIAL
            : RUN_TIME_ONLY;
        const own = edges.get(member) ?? [];
        const cut = new Set(own.filter((edge) => members.has(edge.to) && weightOf(edge) <= weight));
        edges.set(
          member,
          own.filter((edge) => !cut.has(edge)),
        );
        if (weight === ESSENTIAL)
          order.cutFrom.set(
            member,
            [...cut].map(({ to }) => to),
          );
      }
    }
    order.waitsFor = plain();
  }
  return order;
}

/** A dependency, and a candidate that provides it. */
export interface Edge<T> {
  to: T;
  wanted: Relation;
  toBuild: boolean;
  /** If not, it is met through `provides`, which the distribution would outrank. */
  byName: boolean;
}

/** `mayOffer` gives at least the candidates that offer a name. */
export function edgesOf<T extends Candidate>(
  candidate: T,
  mayOffer: (name: string) => T[],
  existing: Existing,
): Edge<T>[] {
  const { repo, info } = candidate;
  const toBuild = new Set([...info.buildDepends, ...info.checkDepends]);
  const all = [...new Set([...dependenciesOf(info), ...(candidate.watches ?? [])])];
  const dependent = { repo, names: new Set(all.map(nameIn)) };
  return all.flatMap((text) => {
    const wanted = parseRelation(text);
    const offers = mayOffer(wanted.name).flatMap((to) =>
      to.info.packages
        .filter((declared) => namesOffered(declared).includes(wanted.name))
        .map((declared) => ({ to, repo: to.repo, info: to.info, declared })),
    );
    return chooseOffers(offers, wanted, dependent, existing)
      .filter(({ to }) => to !== candidate)
      .map(({ to, declared }) => ({
        to,
        wanted,
        toBuild: toBuild.has(text),
        byName: declared.name === wanted.name,
      }));
  });
}
