import { namesOffered, parseRelation, type Relation, satisfies } from '../../../shared/pacman/dependency.js';
import type { DeclaredPackage } from '../../../shared/pacman/srcinfo.js';
import type { RecipeInfo } from '../../builder/job.js';
import { findCycles } from './cycles.js';

export interface Candidate {
  repo: string;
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
}

/** How much an edge matters, and so the order in which edges are cut to break a cycle. */
const RUN_TIME_ONLY = 0;
const SERVED_BY_PUBLISHED = 1;
const ESSENTIAL = 2;

interface Offer<T> {
  candidate: T;
  info: RecipeInfo;
  declared: DeclaredPackage;
}

/**
 * Orders `due` with dependencies first. They may wait for `others`, which are not ordered here. `isPublished`
 * tells whether a package on the server already meets a dependency.
 */
export function planOrder<T extends Candidate>(
  due: T[],
  others: T[],
  isPublished: (candidate: T, wanted: Relation) => boolean,
): Order<T> {
  const offers = indexOffers([...due, ...others]);
  const edges = new Map(due.map((candidate) => [candidate, edgesOf(candidate, offers)]));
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
          toBuild ? (isPublished(member, wanted) ? SERVED_BY_PUBLISHED : ESSENTIAL) : RUN_TIME_ONLY;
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
}

function indexOffers<T extends Candidate>(candidates: T[]): Map<string, Offer<T>[]> {
  const offers = new Map<string, Offer<T>[]>();
  for (const candidate of candidates) {
    const { info } = candidate;
    if (!info) continue;
    for (const declared of info.packages) {
      for (const name of new Set(namesOffered(declared))) {
        const list = offers.get(name) ?? [];
        list.push({ candidate, info, declared });
        offers.set(name, list);
      }
    }
  }
  return offers;
}

function edgesOf<T extends Candidate>(candidate: T, offers: Map<string, Offer<T>[]>): Edge<T>[] {
  const { info } = candidate;
  if (!info || info.packages.length === 0) return [];
  const toBuild = new Set([...info.buildDepends, ...info.checkDepends]);
  const all = new Set([...toBuild, ...info.packages.flatMap(({ depends }) => depends)]);
  return [...all].flatMap((text) => {
    const wanted = parseRelation(text);
    // Choose as pacman does: prefer a package's name to its `provides`, and then the target's own repo.
    const fitting = (offers.get(wanted.name) ?? []).filter((offer) => mayMeet(offer, wanted));
    const named = preferring(fitting, ({ declared }) => declared.name === wanted.name);
    return preferring(named, (offer) => offer.candidate.repo === candidate.repo)
      .filter((offer) => offer.candidate !== candidate)
      .map((offer) => ({ to: offer.candidate, wanted, toBuild: toBuild.has(text) }));
  });
}

/** Ignores version bounds where the version is not known before the build: with a pkgver(), or for a soname. */
function mayMeet<T>({ info, declared }: Offer<T>, wanted: Relation): boolean {
  if (info.dynamicVersion || (wanted.name.endsWith('.so') && declared.provides.includes(wanted.name)))
    return true;
  return satisfies({ ...declared, version: info.version }, wanted);
}

function preferring<T>(list: T[], better: (item: T) => boolean): T[] {
  return list.some(better) ? list.filter(better) : list;
}
