import { readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { SecureContext } from 'node:tls';

/** Where update-ca-trust and update-ca-certificates leave the system's trust store: Arch and Debian, Fedora, others. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/cert.pem',
];
const FILE_VARIABLES = ['SSL_CERT_FILE', 'NODE_EXTRA_CA_CERTS', 'GIT_SSL_CAINFO'];
const FOLDER_VARIABLES = ['SSL_CERT_DIR', 'GIT_SSL_CAPATH'];

/** TLS is loaded on first use, which saves time and memory in a process that only uses plain HTTP. */
const loadTls = (): typeof import('node:tls') => process.getBuiltinModule('node:tls');

/** Each certificate in PEM text, in one layout, so that equal certificates are equal strings. */
function parseCertificates(text: string): string[] {
  return [...text.matchAll(/-----BEGIN CERTIFICATE-----([\w+/=\s]+)-----END CERTIFICATE-----/g)].map(
    ([, body = '']) =>
      `-----BEGIN CERTIFICATE-----\n${body.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`,
  );
}

/** Returns none for an unreadable file. `certificateAdvice` reports that if a handshake then fails. */
function certificatesInFile(path: string): string[] {
  try {
    return parseCertificates(readFileSync(path, 'latin1'));
  } catch {
    return [];
  }
}

function certificatesInFolder(path: string): string[] {
  try {
    return readdirSync(path).flatMap((name) => certificatesInFile(join(path, name)));
  } catch {
    return [];
  }
}

function certificatesNamedBy(variable: string, env: NodeJS.ProcessEnv): string[] {
  const path = env[variable];
  if (!path) return [];
  return FILE_VARIABLES.includes(variable)
    ? certificatesInFile(path)
    : path.split(delimiter).flatMap(certificatesInFolder);
}

/** The variables that are set to name certificates. */
export function certificateVariables(env: NodeJS.ProcessEnv): string[] {
  return [...FILE_VARIABLES, ...FOLDER_VARIABLES].filter((variable) => env[variable]);
}

function systemCertificates(): string[] {
  for (const path of SYSTEM_BUNDLES) {
    const certificates = certificatesInFile(path);
    if (certificates.length > 0) return certificates;
  }
  return [];
}

const publicCertificates = (): string[] => loadTls().rootCertificates.flatMap(parseCertificates);

/** The CAs in the system's trust store and in the variables, less the public ones that come with Node. */
export function privateCertificates(env: NodeJS.ProcessEnv): string[] {
  const named = certificateVariables(env).flatMap((variable) => certificatesNamedBy(variable, env));
  const known = new Set(publicCertificates());
  return [...new Set([...systemCertificates(), ...named])].filter((certificate) => !known.has(certificate));
}

/** Every CA that we trust, as PEM. A variable adds to the others, so a private CA never displaces the public ones. */
export function trustedCertificates(env: NodeJS.ProcessEnv): string[] {
  return [...publicCertificates(), ...privateCertificates(env)];
}

let context: SecureContext | undefined;

/** What a TLS connection of this process checks its peer against. It is made once, on first use. */
export function trustContext(): SecureContext {
  context ??= loadTls().createSecureContext({ ca: trustedCertificates(process.env) });
  return context;
}

const UNKNOWN_ISSUER = new RegExp(
  [
    'SELF_SIGNED_CERT|UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF)|CERT_(UNTRUSTED|SIGNATURE_FAILURE)',
    'SSL certificate (problem|OpenSSL verify|verification failed)|server (certificate )?verification failed',
    'certificate verify failed|x509: ',
  ].join('|'),
);

/** Whether a program says that it trusts no CA which issued a host's certificate. */
export const refusesIssuer = (said: string): boolean => UNKNOWN_ISSUER.test(said);

/** The fix for a certificate that was refused, from the error code of Node or the words of curl, git or Go. */
export function certificateAdvice(said: string, env: NodeJS.ProcessEnv): string | undefined {
  if (
    /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID|certificate (has expired|is not yet valid)|expired certificate/.test(
      said,
    )
  )
    return "The host's certificate is out of date. Renew it, or set this machine's clock.";
  if (/CERT_ALTNAME_INVALID|certificate subject name|x509: certificate is (not )?valid for/.test(said))
    return "The host's certificate is for another name. Use that name in the URL.";
  if (!refusesIssuer(said)) return undefined;
  const empty = certificateVariables(env).find((variable) => certificatesNamedBy(variable, env).length === 0);
  return empty
    ? `${empty} names ${env[empty]}, where no PEM certificate can be read. Put the host's CA there, and restart vieter.`
    : "If the host's CA is a private one, add it to the system's trust store or name its PEM file in SSL_CERT_FILE, and restart vieter.";
}
