import { json } from 'node:stream/consumers';
import { atTestEnd } from './at-end.js';
import { serve } from './http.js';

/** A receiver for `notify_url` that ends with the test. */
export async function startWebhook() {
  const alerts = [];
  const { address, close } = await serve(async (request, response) => {
    alerts.push(await json(request));
    response.end();
  });
  atTestEnd(close);
  return { address, alerts, titles: () => alerts.map(({ title }) => title) };
}
