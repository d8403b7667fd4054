/** The exit codes of curl that say that the network or the other end failed, rather than the request. */
const CURL_NETWORK_CODES = new Set([
  5, // The proxy's name does not resolve.
  6, // The host's name does not resolve.
  7, // No connection.
  16, // HTTP/2 framing error.
  18, // The transfer ended early.
  28, // Time-out.
  35, // The TLS handshake broke off.
  52, // Empty reply.
  55, // Cannot send.
  56, // Cannot receive.
  92, // HTTP/2 stream error.
  95, // HTTP/3 error.
  96, // QUIC connection error.
  97, // SOCKS handshake error.
]);

/** curl prints its code before its message, and git passes it on when a transfer breaks. */
const CURL_CODE = /curl: \((\d+)\).*|RPC failed;(?: HTTP \d+)? curl (\d+).*/g;

/** The status of a host's or a proxy's answer, in the words of curl, git-lfs, hg and svn. */
const HTTP_STATUS =
  /(?:returned error:|tunnel failed, response|Received HTTP code|RPC failed; HTTP|HTTP Error|HTTP status|from HTTP) (\d{3})/g;

/** For programs that give no code: git, git-lfs, ssh, hg and svn, with the TLS library and the C library under them. */
const NETWORK_WORDS = new RegExp(
  [
    'could not resolve|unable to look up|temporary failure|name or service not known|unknown hostname|dial tcp',
    'network is unreachable|no route to host|connection (refused|reset|closed|timed out|time-?out)',
    // svn is "unable to connect to a repository" whatever the cause, and gives that on its next line.
    "(failed|unable|could not|couldn't|can't) (to )?connect(?! to a repository)",
    'operation (timed out|too slow)|i/o timeout|handshake timeout|deadline exceeded|error: timed out',
    'empty reply|early eof|unexpected eof|: eof$|transfer closed|hung up unexpectedly|unexpected disconnect',
    'end of response with \\d+ bytes missing|stream ended unexpectedly|incomplete response|remote end closed',
    '(recv|send) failure|failure when receiving|rpc failed|proxy connect aborted|broken pipe',
    'http/?2 (stream|framing)|non-properly terminated|ssl_(connect|read|write)|tls connect error',
    'gnutls(_handshake\\(\\) failed| recv error|, handshake failed)',
    "unexpected_eof|bad http status line: ''|unexpectedly closed|closed unexpectedly",
    'server error|fatal error: server|rate limit exceeded',
  ].join('|'),
  'im',
);

function lastStatusIn(output: string): number | undefined {
  const status = [...output.matchAll(HTTP_STATUS)].at(-1)?.[1];
  return status === undefined ? undefined : Number(status);
}

/**
 * Whether the output of one failed fetch shows a failure of the network or of the other end, which is worth
 * a retry. An HTTP status decides first, then curl's code, and the wording only where there is neither.
 */
export function isNetworkFailure(output: string): boolean {
  // curl may have made several attempts, of which the last one counts.
  const curl = [...output.matchAll(CURL_CODE)].at(-1);
  // The code for an HTTP error varies with curl's version, the protocol and any proxy.
  const status = lastStatusIn(curl?.[0] ?? output) ?? 0;
  if (status >= 400) return status === 408 || status === 429 || status >= 500;
  return curl ? CURL_NETWORK_CODES.has(Number(curl[1] ?? curl[2])) : NETWORK_WORDS.test(output);
}

/** Some proxies refuse a login with 401. That is surely the proxy's answer only if it came for a tunnel. */
export const wantsProxyLogin = (output: string): boolean =>
  lastStatusIn(output) === 407 || /tunnel failed, response 401|proxy authentication required/i.test(output);
