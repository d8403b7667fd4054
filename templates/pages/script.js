// The pages work without this. It adds the live log, refreshing, and copying.

const REFRESH_MS = 5000;
/** The live view drops its oldest output past this many characters. */
const LONGEST_LIVE_LOG = 2_000_000;

const main = document.querySelector('main');
const stale = document.getElementById('stale');

document.addEventListener('mouseover', ({ target }) => {
  if (target instanceof HTMLTimeElement) target.title = new Date(target.dateTime).toLocaleString();
});

for (const address of document.querySelectorAll('.server'))
  address.textContent = new URL('..', import.meta.url).href.slice(0, -1);

for (const button of document.querySelectorAll('.copy button')) {
  button.hidden = false;
  button.addEventListener('click', async () => {
    const lines = button.previousElementSibling;
    getSelection().selectAllChildren(lines);
    // There is no clipboard object over plain HTTP.
    if (navigator.clipboard) await navigator.clipboard.writeText(`${lines.textContent}\n`);
    else document.execCommand('copy');
    button.textContent = 'Copied';
  });
}

async function refresh() {
  const isInUse = () => main.querySelector(':focus-visible, :active') || !getSelection().isCollapsed;
  if (!document.hidden && !isInUse()) {
    try {
      const answer = await fetch(location.href);
      if (answer.redirected || answer.status === 404) return location.reload();
      const fresh = new DOMParser().parseFromString(await answer.text(), 'text/html').querySelector('main');
      if (!isInUse()) main.replaceChildren(...fresh.childNodes);
      stale.hidden = true;
    } catch {
      stale.hidden = false;
    }
  }
  setTimeout(refresh, REFRESH_MS);
}

function follow(live) {
  const output = document.getElementById('output');
  const address = new URL(live.dataset.events, location.href);
  const events = new EventSource(address);
  let length = output.textContent.length;
  events.onmessage = ({ data, lastEventId }) => {
    const { html, phase, doing, restarted, log, failed } = JSON.parse(data);
    address.searchParams.set('cursor', lastEventId);
    live.dataset.events = address.href;
    if (log) {
      events.close();
      return location.replace(`${live.dataset.logs}${log}${failed ? '#cause' : '#end'}`);
    }
    stale.hidden = true;
    live.dataset.phase = phase;
    document.getElementById('doing').textContent = doing;

    const wasAtEnd = innerHeight + scrollY >= document.documentElement.scrollHeight - 40;
    const piece = document.createElement('span');
    // The server escaped it.
    piece.innerHTML = `${restarted ? '\n:: The build started again\n' : ''}${html}`;
    if (piece.firstChild) output.append(piece);
    length += piece.textContent.length;
    while (length > LONGEST_LIVE_LOG) length -= output.removeChild(output.firstChild).textContent.length;
    if (wasAtEnd) scrollTo(0, document.documentElement.scrollHeight);
  };
  events.onerror = () => {
    stale.hidden = false;
    // A browser reconnects by itself, but not after a proxy's error page.
    if (events.readyState === EventSource.CLOSED) setTimeout(follow, REFRESH_MS, live);
  };
}

if (main.dataset.refresh === 'true') setTimeout(refresh, REFRESH_MS);
const live = document.getElementById('live');
if (live) follow(live);
