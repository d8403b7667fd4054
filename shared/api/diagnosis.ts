/** The settings of a target that can mend a failure, each with an example of its flag. */
const MENDING_FLAGS = {
  no_check: '--no-check',
  timeout: '--timeout TIME',
  memory: '--memory SIZE',
  file: '--file FILE',
  append: '--append FILE',
  patch: '--patch FILE',
};

/** Why a build failed, as far as its log tells. All its text may come from the recipe. */
export interface Diagnosis {
  format: 1;
  /** One sentence. */
  reason: string;
  /** The few lines of the log that show it, as plain text. */
  lines: string[];
  /** The byte in the log at which the most telling of those lines starts. */
  offset: number;
  /** What to do about it, or empty. */
  advice: string;
  /** The target's setting that would help. */
  setting?: keyof typeof MENDING_FLAGS;
}

/** The command that changes the setting which would help, or empty text if none would. */
export function mendingCommand({ setting }: Diagnosis, target: number): string {
  return setting ? `vieter targets edit ${target} ${MENDING_FLAGS[setting]}` : '';
}

/** A diagnosis as lines for a terminal or an alert. */
export function describeDiagnosis(diagnosis: Diagnosis, target: number): string[] {
  const { reason, lines, advice } = diagnosis;
  const quoted = lines.map((line) => `| ${line}`);
  return [reason, ...quoted, advice, mendingCommand(diagnosis, target)].filter(Boolean);
}
