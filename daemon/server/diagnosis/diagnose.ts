import type { Diagnosis } from '../../../shared/api/diagnosis.js';
import { CAUSES, type Cause, SKIP_TESTS } from './causes.js';
import { fitToShow, forEachLine, type LogLine } from './log-lines.js';

/** How many last lines stand in when no line names a cause. */
const LAST_LINES = 4;
const LONGEST_MESSAGE = 500;

const STAGE =
  /^==> (?:Starting (\S+\(\))|(Making|Retrieving|Validating|Verifying|Extracting|Tidying|Creating) )/;
/** The line with which a daemon ends a log. */
const CLOSING = /^:: [a-z-]+ (?:\S+ )?after [\d.hms]+: (.+)/;
/** The daemon's messages that leave the cause to the log. */
const VAGUE = /^makepkg exited with|log says why\.$|^The build ended while/;
/** These follow a failure, and add nothing to it. */
const AFTERMATH =
  /^(?:==> ERROR: A failure occurred in | +Aborting\.\.\.$|==> Removing |make\S*: Leaving dir)/;

interface Match {
  lines: LogLine[];
  detail: string;
}

/** Follows a log, and remembers what the current stage has printed. The last stage is the one that failed. */
class LogReader {
  stage = '';
  /** The daemon's message. */
  closing: LogLine | undefined;
  /** makepkg's own error. */
  error: LogLine | undefined;
  last: LogLine[] = [];
  readonly matches = new Map<Cause, Match>();

  read(line: LogLine): void {
    const { text, offset } = line;
    const message = CLOSING.exec(text)?.[1];
    this.closing = message === undefined ? undefined : { text: message, offset };
    if (this.closing || AFTERMATH.test(text)) return;
    this.last = [...this.last.slice(1 - LAST_LINES), line];

    const [isStage, name, step] = STAGE.exec(text) ?? [];
    if (isStage) {
      // makepkg checks signatures even after a checksum has failed.
      if (step !== 'Verifying' && step !== 'Validating') this.matches.clear();
      [this.stage, this.error, this.last] = [name ?? step ?? '', undefined, [line]];
      return;
    }
    if (text.startsWith('==> ERROR: ')) this.error ??= line;
    for (const cause of CAUSES) {
      const earlier = this.matches.get(cause);
      if (earlier) {
        if (earlier.lines.length <= (cause.after ?? 0)) earlier.lines.push(line);
        continue;
      }
      const found = (cause.stage ?? this.stage) === this.stage && cause.pattern.exec(text);
      if (found) this.matches.set(cause, { lines: [line], detail: found[1] ?? found[2] ?? '' });
    }
  }
}

/** Reads a failed build's log once, in constant memory. The log may be any daemon's, or not a build's at all. */
export async function diagnose(log: AsyncIterable<Buffer>, outcome: string): Promise<Diagnosis> {
  const reader = new LogReader();
  await forEachLine(log, (line) => reader.read(line));
  const { stage, closing, error, last, matches } = reader;

  // What a build printed before it ran into a limit did not stop it.
  const limit = limitOf(outcome, closing?.text ?? '');
  const cause = limit ? undefined : CAUSES.find((candidate) => matches.has(candidate));
  const match = cause && matches.get(cause);
  const evidence = (
    lines: LogLine[],
    telling: LogLine | undefined,
  ): Pick<Diagnosis, 'format' | 'lines' | 'offset'> => ({
    format: 1,
    lines: lines.map(({ text }) => fitToShow(text)),
    offset: telling?.offset ?? 0,
  });

  if (closing?.text && !VAGUE.test(closing.text)) {
    const [, reason = '', advice = ''] =
      /^(.*?(?:\.(?= )|$)) ?(.*)/.exec(fitToShow(closing.text, LONGEST_MESSAGE)) ?? [];
    const lines = limit ? last : (match?.lines ?? []);
    return { ...evidence(lines, match?.lines[0] ?? closing), reason, advice, setting: limit };
  }

  const isFunction = stage.endsWith('()');
  const general = isFunction
    ? `${stage} failed.`
    : (error?.text.replace('==> ERROR: ', '') ??
      closing?.text.replace(/(?<=\.) .*/, '') ??
      'The build failed.');
  const reason = cause?.reason
    .replace(' in $STAGE', () => (isFunction ? ` in ${stage}` : ''))
    .replace('$1', () => match?.detail ?? '');
  const { advice = '', setting } = cause?.advice ? cause : stage === 'check()' ? SKIP_TESTS : {};
  // The daemon adds a hint of its own when it knows of a full disk or an untrusted certificate.
  const hint = / ((?:Its last lines|The host's certificate) .*)/.exec(closing?.text ?? '')?.[1];
  return {
    ...evidence(match?.lines ?? last, match?.lines[0] ?? error ?? last.at(-1) ?? closing),
    reason: fitToShow(reason || general),
    ...(hint ? { advice: fitToShow(hint) } : { advice, setting }),
  };
}

function limitOf(outcome: string, message: string): Diagnosis['setting'] {
  if (outcome === 'out-of-memory') return 'memory';
  // Reading a PKGBUILD has a fixed time limit, which no setting changes.
  return outcome === 'timed-out' && !message.startsWith('Reading') ? 'timeout' : undefined;
}
