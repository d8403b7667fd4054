/** Stops the end-to-end tests outside the rig, where a default address could reach a real host. */
export default function requireRig() {
  if (!process.env.RIG_GATEWAY) {
    throw new Error('End-to-end tests run inside the rig. Use `npm test -- PATH`.');
  }
}
