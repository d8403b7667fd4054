import { nameIn, namesOffered, parseRelation, type Relation } from '../../../shared/pacman/dependency.js';
import type { RecipeInfo } from '../../builder/job.js';
import { chooseOffers, type Existing, meets, type Offer } from './choose-offers.js';
import { findCycles } from './cycles.js';

export interface Candidate {
  repo: string;
  /** The packages that its --rebuild-on names. It waits for them as for a run-time dependency. */
  watches?: string[];
  /** Undefined if the recipe could not be read. */
  info: RecipeInfo | undefined;
}

export interface Order<T> {
  /** For each due candidate, those that must end before it starts. It has no cycles. */
  waitsFor: Map<T, T[]>;
  /** Groups that need each other to build. */
  cycles: T[][];
  /** For each member of a cycle, those that it needs and yet does not wait for. */
  cutFrom: Map<T, T[]>;
  /** Whether a dependency led to a candidate by its `provides`, which the distribution would outrank. */
  usesProvides: boolean;
}

/** How much an edge matters, and so the order in which edges are cut to break a cycle. */
const RUN_TIME_ONLY = 0;
const SERVED_BY_PUBLISHED = 1;
const ESSENTIAL = 2;

interface OfferOf<T> extends Offer {
  candidate: T;
}

/** Orders `due` with dependencies first. They may wait for `others`, which are not ordered here. */
export function planOrder<T extends Candidate>(due: T[], others: T[], existing: Existing): Order<T> {
  const offers = indexOffers([...due, ...others]);
  const edges = new Map(due.map((candidate) => [candidate, edgesOf(candidate, offers, existing)]));
  const plain = (): Map<T, T[]> =>
    new Map([...edges].map(([candidate, own]) => [candidate, own.map(({ to }) => to)]));
  const usesProvides = [...edges.values()].some((own) => own.some(({ byName }) => !byName));
  const order: Order<T> = { waitsFor: plain(), cycles: [], cutFrom: new Map(), usesProvides };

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

interface Edge<T> {
  to: T;
  wanted: Relation;
  toBuild: boolean;
  byName: boolean;
}

function indexOffers<T extends Candidate>(candidates: T[]): Map<string, OfferOf<T>[]> {
  const offers = new Map<string, OfferOf<T>[]>();
  for (const candidate of candidates) {
    const { info } = candidate;
    if (!info) continue;
    for (const declared of info.packages) {
      for (const name of new Set(namesOffered(declared))) {
        const list = offers.get(name) ?? [];
        list.push({ candidate, repo: candidate.repo, info, declared });
        offers.set(name, list);
      }
    }
  }
  return offers;
}

function edgesOf<T extends Candidate>(
  candidate: T,
  offers: Map<string, OfferOf<T>[]>,
  existing: Existing,
): Edge<T>[] {
  const { repo, info } = candidate;
  if (!info || info.packages.length === 0) return [];
  const toBuild = new Set([...info.buildDepends, ...info.checkDepends]);
  const toRun = info.packages.flatMap(({ depends }) => depends);
  const all = [...new Set([...toBuild, ...toRun, ...(candidate.watches ?? [])])];
  const dependent = { repo, names: new Set(all.map(nameIn)) };
  return all.flatMap((text) => {
    const wanted = parseRelation(text);
    return chooseOffers(offers.get(wanted.name) ?? [], wanted, dependent, existing)
      .filter((offer) => offer.candidate !== candidate)
      .map((offer) => ({
        to: offer.candidate,
        wanted,
        toBuild: toBuild.has(text),
        byName: offer.declared.name === wanted.name,
      }));
  });
}
