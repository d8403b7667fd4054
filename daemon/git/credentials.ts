import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import { certificateVariables, trustedCertificates } from '../../shared/http/certificates.js';
import { proxyVariables } from '../../shared/http/proxies.js';
import { type Login, splitLogin } from '../../shared/util/url.js';

export interface Remote {
  url: string;
  /** True if an operator gave the URL. A URL from a recipe gets no credentials, and no SSH. */
  trusted: boolean;
}

export interface GitFolders {
  /** Private to this process, and emptied when it starts. */
  scratch: string;
  /** Kept across restarts. */
  state: string;
}

// Both are fixed scripts: the values come from variables, and never show in a process list.
const CREDENTIAL_HELPER =
  '!f() { printf "username=%s\\npassword=%s\\n" "$LOGIN_USER" "$LOGIN_PASSWORD"; }; f';
const SSH_COMMAND = [
  'ssh -o BatchMode=yes -o ConnectTimeout=30 -o ServerAliveInterval=15 -o StrictHostKeyChecking=accept-new',
  '-o "UserKnownHostsFile=\\"$KNOWN_HOSTS\\" ~/.ssh/known_hosts"',
  // biome-ignore lint/suspicious/noTemplateCurlyInString: the shell expands it
  '${KEY_FILE:+-o IdentitiesOnly=yes -i "$KEY_FILE"}',
].join(' ');

/** Chooses the credentials for a remote, and makes the environment in which git runs. */
export class GitAuth {
  readonly folders: GitFolders;
  readonly #config: BuildConfig;
  readonly #files = new Map<string, Promise<string>>();

  constructor(config: BuildConfig, folders: GitFolders) {
    this.#config = config;
    this.folders = folders;
  }

  /** The login in the URL, or else that of the longest entry of `git_credentials` that is a prefix of it. */
  loginFor(remote: Remote): Login | undefined {
    const { url, login } = splitLogin(remote.url);
    if (login || !remote.trusted) return login;
    return this.#config.git_credentials
      .map((line) => splitLogin(line.trim()))
      .filter((entry) => `${url}/`.startsWith(entry.url.replace(/\/*$/, '/')))
      .sort((a, b) => b.url.length - a.url.length)[0]?.login;
  }

  async gitEnvironment(remote: Remote): Promise<Record<string, string | undefined>> {
    const silence = String(Math.ceil(this.#config.remote_timeout) + 1);
    const settings: [string, string][] = [
      // git's HTTP helper and git-lfs outlive a git that was killed, unless they give up by themselves.
      ['http.lowSpeedLimit', '1'],
      ['http.lowSpeedTime', silence],
      ['lfs.activityTimeout', silence],
      // A fetch that fails is retried as a whole, after the usual waits.
      ['lfs.transfer.maxRetries', '1'],
      // A server could otherwise choose a transfer adapter that reads local files.
      ['lfs.basicTransfersOnly', String(!remote.trusted)],
    ];
    const bundle = await this.#certificateBundle();
    const login = this.loginFor(remote);
    // Tied to the origin, so that a redirect does not carry the login to another host.
    if (login)
      settings.push([`credential.${new URL(splitLogin(remote.url).url).origin}.helper`, CREDENTIAL_HELPER]);

    return {
      // git inherits no more than this. The rest of the daemon's environment holds secrets, or could steer git.
      PATH: process.env.PATH,
      TMPDIR: process.env.TMPDIR,
      ...proxyVariables(process.env),
      GIT_SSL_CAINFO: bundle,
      GIT_PROXY_SSL_CAINFO: bundle,
      LC_ALL: 'C',
      // The machine's git config could name filters and helpers that a recipe's files would set off.
      GIT_CONFIG_GLOBAL: '/dev/null',
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_CEILING_DIRECTORIES: dirname(this.folders.scratch),
      GIT_TERMINAL_PROMPT: '0',
      // Without a terminal git-lfs prints nothing while it works, and would hit the silence timeout.
      GIT_LFS_FORCE_PROGRESS: '1',
      GIT_ALLOW_PROTOCOL: remote.trusted ? 'https:http:git:ssh' : 'https:http:git',
      GIT_CONFIG_COUNT: String(settings.length),
      ...Object.fromEntries(
        settings.flatMap(([key, value], index) => [
          [`GIT_CONFIG_KEY_${index}`, key],
          [`GIT_CONFIG_VALUE_${index}`, value],
        ]),
      ),
      // With an empty home, curl finds no .netrc.
      HOME: this.folders.scratch,
      ...(login && { LOGIN_USER: login.username, LOGIN_PASSWORD: login.password }),
      ...(remote.trusted && (await this.#sshEnvironment())),
    };
  }

  /** git finds the system's CAs by itself. A bundle replaces those, so it must hold every trusted CA. */
  async #certificateBundle(): Promise<string | undefined> {
    if (certificateVariables(process.env).length === 0) return undefined;
    return await this.#scratchFile('ca-bundle.crt', () => trustedCertificates(process.env).join(''));
  }

  /** Resolves to the path of a private file, which is written on first use. */
  #scratchFile(name: string, content: () => string): Promise<string> {
    let file = this.#files.get(name);
    if (!file) {
      const path = join(this.folders.scratch, name);
      file = writeFile(path, content(), { mode: 0o600 }).then(() => path);
      file.catch(() => this.#files.delete(name));
      this.#files.set(name, file);
    }
    return file;
  }

  async #sshEnvironment(): Promise<Record<string, string | undefined>> {
    const key = this.#config.git_ssh_key;
    return {
      GIT_SSH_COMMAND: SSH_COMMAND,
      GIT_SSH_VARIANT: 'ssh',
      KNOWN_HOSTS: join(this.folders.state, 'known_hosts'),
      KEY_FILE: key && (await this.#scratchFile('ssh-key', () => `${key}\n`)),
      SSH_AUTH_SOCK: process.env.SSH_AUTH_SOCK,
    };
  }
}
