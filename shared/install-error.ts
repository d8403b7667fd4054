const INSTALL_AGAIN = 'Install vieter again or, in a clone, run `npm ci`.';

/**
 * If `error` says that a module or a native binary can't be loaded, gives the cause and the fix in one
 * line. Node's own message lists importers or build tags, and no fix.
 */
export function describeInstallError(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'ERR_MODULE_NOT_FOUND' || code === 'MODULE_NOT_FOUND') {
    const name = /'(.+?)'/.exec(message)?.[1] ?? 'a module';
    return `vieter's install is incomplete: ${name} is missing. ${INSTALL_AGAIN}`;
  }
  if (code === 'ERR_DLOPEN_FAILED') {
    return `A binary that vieter needs cannot be loaded (${message}). Install vieter again. If that fails too, this system's C library does not suit the binary, so use the service image.`;
  }
  // This is the message of node-gyp-build, with which the SQLite package finds its binary.
  const [, libc, name] =
    /^No native build was found .*\blibc=(\w+).*\n.*node_modules\/(.+)/.exec(message) ?? [];
  if (!name) return undefined;
  return `${name} has no binary for this platform (${process.platform}-${process.arch}, ${libc}). Use Linux with glibc on x86_64 or aarch64, or the service image. If this is such a system, install vieter again.`;
}
