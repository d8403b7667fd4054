import { buffer } from 'node:stream/consumers';
import * as openpgp from 'openpgp';
import { messageOf, UsageError } from '../../../shared/errors.js';
import { formatLocalTime } from '../../../shared/util/local-time.js';

export interface SigningKey {
  /** The fingerprint of the key or subkey that signs. A stored signature by another key is replaced. */
  id: string;
  fingerprint: string;
  /** In ASCII armour. */
  publicKey: string;
  /** A detached, binary signature. The content is never whole in memory. */
  sign(content: Buffer | ReadableStream<Uint8Array>): Promise<Buffer>;
}

/** Throws a UsageError unless the key can sign, and pacman can check what it signs. */
export async function loadSigningKey(armoured: string, passphrase: string | undefined): Promise<SigningKey> {
  let key = await openpgp.readPrivateKey({ armoredKey: armoured }).catch(() => {
    throw new UsageError(
      'signing_key is not an armoured OpenPGP private key. It takes the key itself, so name a file with ' +
        'VIETER_SIGNING_KEY_FILE. `vieter keygen` makes a key.',
    );
  });
  if (key.keyPacket.version !== 4) {
    throw new UsageError(
      "signing_key is not a version 4 key, which pacman's GnuPG needs. `vieter keygen` makes one.",
    );
  }
  if (!key.isDecrypted()) {
    if (!passphrase) throw new UsageError('signing_key has a passphrase. Set signing_passphrase.');
    key = await openpgp.decryptKey({ privateKey: key, passphrase }).catch(() => {
      throw new UsageError('signing_passphrase does not unlock signing_key. Check both.');
    });
  }
  const sign: SigningKey['sign'] = (content) => signDetached(key, content);
  try {
    await sign(Buffer.alloc(1));
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(
      `signing_key cannot sign (${messageOf(error)}). Renew it, or make one with \`vieter keygen\`.`,
    );
  }
  return {
    id: (await key.getSigningKey()).getFingerprint(),
    fingerprint: key.getFingerprint().toUpperCase(),
    publicKey: key.toPublic().armor(),
    sign,
  };
}

async function signDetached(
  key: openpgp.PrivateKey,
  binary: Buffer | ReadableStream<Uint8Array>,
): Promise<Buffer> {
  const made = key.getCreationTime().getTime();
  if (made > Date.now()) {
    throw new UsageError(
      `signing_key was made at ${formatLocalTime(made)}, and cannot sign before then. Check this machine's clock.`,
    );
  }
  const message = await openpgp.createMessage({ binary });
  // With the format `object`, the library hashes the stream as it is read. With any other, it would buffer
  // the whole stream in memory.
  const signature = await openpgp.sign({ message, signingKeys: key, detached: true, format: 'object' });
  const written = signature.write() as Uint8Array | ReadableStream<Uint8Array>;
  const [bytes] = await Promise.all([
    written instanceof Uint8Array ? Buffer.from(written) : buffer(written),
    Buffer.isBuffer(binary) ? undefined : (message.write() as ReadableStream).pipeTo(new WritableStream()),
  ]);
  return bytes;
}

/** An Ed25519 key that never expires, in the form that GnuPG 2.2 reads. */
export async function generateSigningKey(
  user: { name: string; email?: string },
  passphrase: string | undefined,
): Promise<{ privateKey: string; fingerprint: string }> {
  const options = { type: 'ecc', curve: 'ed25519Legacy', format: 'object' } as const;
  const { privateKey } = await openpgp.generateKey({ ...options, subkeys: [], userIDs: [user], passphrase });
  return { privateKey: privateKey.armor(), fingerprint: privateKey.getFingerprint().toUpperCase() };
}
