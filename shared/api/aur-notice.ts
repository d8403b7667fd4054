export const AUR_NOTICE_KINDS = ['in-distribution', 'deleted', 'orphaned'] as const;

/** What has become of an AUR target's package. If several kinds apply, it is the first of AUR_NOTICE_KINDS. */
export interface AurNotice {
  kind: (typeof AUR_NOTICE_KINDS)[number];
  /** For `in-distribution`, the package there, as `NAME VERSION`. Otherwise empty. */
  package: string;
}

/** For the status and the alert alike. `summary` follows the target's name. */
export function describeAurNotice(
  { kind }: AurNotice,
  targetId: number,
): { summary: string; advice: string } {
  const remove = `vieter targets remove ${targetId} --packages`;
  switch (kind) {
    case 'in-distribution':
      return { summary: 'is now in the distribution', advice: `To leave it to the distribution: ${remove}` };
    case 'deleted':
      return {
        summary: 'was deleted from the AUR',
        advice: `It gets no more updates. To drop it: ${remove}`,
      };
    case 'orphaned':
      return { summary: 'is an orphan on the AUR', advice: 'Anyone can adopt it, and change its recipe.' };
  }
}

/** One line that says what happened, and what to do. */
export function aurNoticeLine(notice: AurNotice, targetId: number): string {
  const { summary, advice } = describeAurNotice(notice, targetId);
  return `${summary}${notice.package && `, as ${notice.package}`}. ${advice}`;
}
