import type { ServerConfig } from '../../../shared/config/keys/server.js';
import { plural, truncate } from '../../../shared/util/text.js';

/** The body of a plain JSON webhook. Times are Unix seconds. */
export interface Alert {
  event: 'failing' | 'recovered';
  target: { id: number; name: string; url: string; repo: string };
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

export function webhookFor(alert: Alert, format: AlertFormat): Webhook {
  const { event, target, arch, outcome, failures, log_id, log_end } = alert;
  const isFailing = event === 'failing';
  // The name comes from a user's URL, so remove anything that a chat would read as a link or a mention.
  const name = truncate(target.name.replace(/[^\p{L}\p{N}@._+-]/gu, '?'), 100);
  const title = `${name} (${target.repo}, ${arch}) ${isFailing ? 'is failing' : 'has recovered'}`;
  const detail = isFailing
    ? `Target ${target.id}: ${outcome}. The whole log: vieter logs content ${log_id}`
    : `Target ${target.id}: ${outcome}, after ${plural(failures, 'failed build')}.`;
  // A backtick in the log could end the block, and let the rest be read as markup.
  const block = log_end && `\n\`\`\`\n${endOf(log_end, CHAT_LOG_LENGTH).replaceAll('`', "'")}\n\`\`\``;
  const json = (body: object): Webhook => ({ type: 'application/json', body: JSON.stringify(body) });

  switch (format) {
    case 'json':
      return json({ ...alert, title });
    case 'ntfy':
      return {
        type: 'text/plain; charset=utf-8',
        body: `${detail}\n\n${endOf(log_end, NTFY_LOG_BYTES)}`.trimEnd(),
        // ntfy also takes these as headers, but a header can only hold ASCII.
        query: {
          title,
          tags: isFailing ? 'x' : 'white_check_mark',
          priority: isFailing ? 'high' : 'default',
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

/** The last whole characters of `text` that fit in `bytes`. */
function endOf(text: string, bytes: number): string {
  const end = Buffer.from(text).subarray(-bytes);
  return end.toString().replace(/^\ufffd+/, '');
}
