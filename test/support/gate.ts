import { waitAtGate } from './fake-recipe.js';
import { until } from './process.js';

const gates = new Map();

/** The gate of this process that has the URL. */
export const gateAt = (url) => gates.get(url);

/** A place on the Git host at which builds stop until the test lets them go on. It counts those that arrive. */
export function addGate(host, wait = until) {
  const url = host.url('gate');
  const waiting = [];
  const gate = {
    arrived: 0,
    isOpen: false,
    /** A build() that waits there. */
    build: `build() { ${waitAtGate(url)}; }`,
    /** The same, as an action of a fake recipe. */
    action: { gate: url },
    /** How a build on the fake engine arrives. */
    async pass() {
      gate.arrived++;
      if (!gate.isOpen) await new Promise((resolve) => waiting.push(resolve));
    },
    open() {
      gate.isOpen = true;
      for (const release of waiting.splice(0)) release();
    },
    reached: (count = 1) =>
      wait(
        () => gate.arrived >= count,
        () => `${count} builds at the gate`,
      ),
  };
  gates.set(url, gate);
  host.intercept = (request, response) => {
    if (!request.url.startsWith('/gate?')) return false;
    if (request.url.endsWith('arrive')) gate.arrived++;
    return response.writeHead(gate.isOpen ? 200 : 423).end();
  };
  return gate;
}
