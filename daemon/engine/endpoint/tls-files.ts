import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { messageOf, UsageError } from '../../../shared/errors.js';
import { readClientFile } from '../client-files.js';
import type { TlsSettings } from './endpoint.js';

/** Reads whichever of `ca.pem`, `cert.pem` and `key.pem` are in a folder, and checks them. */
export function readTlsFiles(folder: string): Omit<TlsSettings, 'verify'> {
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => readClientFile(join(folder, `${name}.pem`)));
  const refuse = (problem: string): never => {
    throw new UsageError(`Cannot use the TLS files in ${folder}: ${problem}. Replace them.`);
  };
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----')) refuse('ca.pem holds no certificate');
  if ((cert === undefined) !== (key === undefined)) refuse('only one of cert.pem and key.pem is there');
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    refuse(`cert.pem and key.pem are not a certificate and its unencrypted key (${messageOf(error)})`);
  }
  return { ca, cert, key };
}
