/** The versions of the server's API, oldest first. */
export const DIALECTS = ['0.3', 'v1', 'vieter-ts'] as const;

/** The declaration of one field of a target. `target-fields.ts` has them all. */
export interface TargetField {
  /**
   * A `location` says where the recipe is or where its packages go, and a `build` setting says how it is
   * built. Jobs carry both kinds. A `scheduling` setting is only read by the scheduler.
   */
  role: 'location' | 'build' | 'scheduling';
  /** The oldest server that stores the field. An older one would drop it silently. */
  since: (typeof DIALECTS)[number];
  /**
   * Unset for a single value. A `switch` is "true" or empty. A `list` has an item on each line, which is named
   * by what comes before any `=`. `files` is a list of `SHA256  NAME`, for content that the server stores.
   */
  shape?: 'switch' | 'list' | 'files';
  /** After a change, the recipe's `metadata` is read again, or its `packages` are also rebuilt. */
  affects?: 'metadata' | 'packages';
  /** The placeholder and the help text of its command-line flag. A switch has an empty placeholder. */
  flag: [placeholder: string, help: string];
  /** Its name on the target's page, if it is shown there, and the text for an empty value. */
  shown?: [label: string, ifEmpty?: string];
  required?: true;
  /** Turns a given value, which may be empty, into the stored one. */
  normalize?(value: string): string;
  /** Hides any credentials in a value. */
  mask?(value: string): string;
  /** What is wrong with a value, as a sentence. `target` holds the other fields, as far as they are known. */
  problem(value: string, target: Record<string, string | undefined>): string | undefined;
}

/** A file that the server stores for a target. */
export interface TargetFile {
  sha256: string;
  name: string;
}

/** The items of a `list` or of `files`. A job from an older daemon lacks the field. */
export const itemsOf = (value = ''): string[] => value.split(/\r?\n/).filter((item) => item.trim() !== '');

export function filesOf(value = ''): TargetFile[] {
  return itemsOf(value).map((item) => {
    const [, sha256 = '', name = ''] = /^(\S*) *(.*)$/s.exec(item) ?? [];
    return { sha256, name };
  });
}

export const fileItem = ({ sha256, name }: TargetFile): string => `${sha256}  ${name}`;

/** The name by which an item is replaced or removed. */
export const nameOfItem = ({ shape }: Pick<TargetField, 'shape'>, item: string): string =>
  (shape === 'files' ? filesOf(item)[0]?.name : item.split('=')[0]) ?? '';

/** A value for people to read, as one line for each item, with no credentials. */
export function describeValue({ shape, mask = String }: TargetField, value: string): string[] {
  if (shape === 'files') return filesOf(value).map(({ name, sha256 }) => `${name} (${sha256.slice(0, 12)})`);
  return shape === 'switch' && value ? ['yes'] : itemsOf(mask(value));
}
