import { type Diagnosis, describeDiagnosis } from '../../../shared/api/diagnosis.js';
import type { ServerConfig } from '../../../shared/config/keys/server.js';
import { plural, printable, truncate } from '../../../shared/util/text.js';

export interface AlertTarget {
  id: number;
  name: string;
  url: string;
  repo: string;
}

/** The body of a plain JSON webhook. Times are Unix seconds. */
export type Alert = HealthAlert | NoticeAlert;

/** Anything else that needs an operator. */
export interface NoticeAlert {
  event: string;
  target?: AlertTarget;
  arch?: string;
  time: number;
  /** What it is about. It may hold a stranger's text, as may `lines`. */
  subject: string;
  /** What follows the subject in the title, such as "is staged". This and `advice` are our own words. */
  summary: string;
  advice: string;
  lines: string[];
}

export interface HealthAlert {
  event: 'failing' | 'recovered';
  target: AlertTarget;
  arch: string;
  outcome: string;
  /** The version of the last successful build. */
  version: string;
  time: number;
  /** The number of consecutive failures. For a recovery, it counts those before it. */
  failures: number;
  /** 0 if there is no log. */
  log_id: number;
  /** The last lines of a failure's log, as plain text. */
  log_end: string;
  diagnosis?: Diagnosis;
}

export type AlertFormat = NonNullable<ServerConfig['notify_format']>;

export interface Webhook {
  type: string;
  body: string;
  query?: Record<string, string>;
}

/** Discord allows 2,000 characters in all, including the title. */
const CHAT_LOG_LENGTH = 1400;
/** ntfy turns a message of over 4,096 bytes into an attachment. */
const NTFY_LOG_BYTES = 3800;

/** Guesses the format from the webhook's host. */
export function formatFor(url: string): AlertFormat {
  const { hostname, pathname } = new URL(url);
  if (hostname === 'hooks.slack.com') return 'slack';
  if (/(^|\.)discord(app)?\.com$/.test(hostname)) return pathname.endsWith('/slack') ? 'slack' : 'discord';
  return hostname.startsWith('ntfy.') ? 'ntfy' : 'json';
}

/** Names come from users' URLs, so remove anything that a chat would read as a link or a mention. */
const plainName = (name: string): string => truncate(name.replace(/[^\p{L}\p{N}@._+-]/gu, '?'), 100);

function wordsFor(alert: Alert): { title: string; detail: string; quoted: string } {
  const where = [alert.target?.repo, alert.arch].filter(Boolean).join(', ');
  const titled = (name: string, summary: string): string =>
    `${plainName(name)}${where && ` (${where})`} ${summary}`;
  if ('subject' in alert) {
    const quoted = truncate(alert.lines.map(printable).join('\n'), CHAT_LOG_LENGTH);
    return { title: titled(alert.subject, alert.summary), detail: alert.advice, quoted };
  }
  const { event, target, outcome, failures, log_id, log_end, diagnosis } = alert;
  const isFailing = event === 'failing';
  return {
    title: titled(target.name, isFailing ? 'is failing' : 'has recovered'),
    detail: isFailing
      ? `Target ${target.id}: ${outcome}. The whole log: vieter logs content ${log_id}`
      : `Target ${target.id}: ${outcome}, after ${plural(failures, 'failed build')}.`,
    // Even the reason may hold the recipe's text, so all of it is quoted.
    quoted: diagnosis ? truncateBytes(describeDiagnosis(diagnosis, target.id).join('\n')) : log_end,
  };
}

export function webhookFor(alert: Alert, format: AlertFormat): Webhook {
  const { title, detail, quoted } = wordsFor(alert);
  // A backtick in the log could end the block, and let the rest be read as markup.
  const block = quoted && `\n\`\`\`\n${endOf(quoted, CHAT_LOG_LENGTH).replaceAll('`', "'")}\n\`\`\``;
  const json = (body: object): Webhook => ({ type: 'application/json', body: JSON.stringify(body) });

  switch (format) {
    case 'json':
      return json({ ...alert, title });
    case 'ntfy':
      return {
        type: 'text/plain; charset=utf-8',
        body: `${detail}\n\n${endOf(quoted, NTFY_LOG_BYTES)}`.trimEnd(),
        // ntfy also takes these as headers, but a header can only hold ASCII.
        query: {
          title,
          tags: { failing: 'x', recovered: 'white_check_mark' }[alert.event] ?? 'warning',
          priority: alert.event === 'failing' ? 'high' : 'default',
        },
      };
    case 'slack': {
      const text = `*${title}*\n${detail}${block}`;
      return json({ text: text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;') });
    }
    case 'discord':
      return json({ content: `**${title}**\n${detail}${block}`, allowed_mentions: { parse: [] } });
  }
}

/** The start of `text`, short enough for every format to show whole. */
function truncateBytes(text: string): string {
  const start = Buffer.from(text).subarray(0, CHAT_LOG_LENGTH);
  return start.toString().replace(/\ufffd+$/, '');
}

/** The last whole characters of `text` that fit in `bytes`. */
function endOf(text: string, bytes: number): string {
  const end = Buffer.from(text).subarray(-bytes);
  return end.toString().replace(/^\ufffd+/, '');
}
