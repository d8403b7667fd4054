import { until } from './process.js';

/** A place on the Git host at which builds stop until the test lets them go on. It counts those that arrive. */
export function addGate(host) {
  const url = host.url('gate');
  const gate = {
    arrived: 0,
    isOpen: false,
    /** A build() that waits there. */
    build: `build() { echo at-the-gate; curl -sf "${url}?arrive" || until curl -sf "${url}?poll"; do sleep 0.2; done; echo past-the-gate; }`,
    open: () => Object.assign(gate, { isOpen: true }),
    reached: (count = 1) =>
      until(
        () => gate.arrived >= count,
        () => `${count} builds at the gate`,
      ),
  };
  host.intercept = (request, response) => {
    if (!request.url.startsWith('/gate?')) return false;
    if (request.url.endsWith('arrive')) gate.arrived++;
    return response.writeHead(gate.isOpen ? 200 : 423).end();
  };
  return gate;
}
