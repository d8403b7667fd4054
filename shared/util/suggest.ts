import { distance } from 'fastest-levenshtein';

/** " Did you mean NAME?" for the nearest of `known`, or empty text if none is near. */
export function suggest(word: string, known: string[]): string {
  // A shortened name, such as `schedule`, is far from the whole one by spelling alone.
  const score = (name: string): number =>
    distance(word.toLowerCase(), name.toLowerCase()) / (name.includes(word) ? 4 : 1);
  const [nearest] = known.map((name) => ({ name, score: score(name) })).sort((a, b) => a.score - b.score);
  return nearest && nearest.score <= word.length / 2 ? ` Did you mean ${nearest.name}?` : '';
}
