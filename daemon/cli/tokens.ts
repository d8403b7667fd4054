import type { Command } from 'commander';
import {
  createToken,
  listTokens,
  newTokenProblem,
  revokeToken,
  SCOPES,
  type Scope,
  tokenNameProblem,
} from '../../shared/api/tokens.js';
import { UsageError } from '../../shared/errors.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { Option } from './commander.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { printJson, printTable } from './output.js';
import { printChange } from './print-change.js';

export function addTokensCommand(program: Command): void {
  const tokens = program.command('tokens').description('manage keys that can do less than api_key');

  tokens
    .command('create')
    .description('make a token, and show it once')
    .argument('<name>', 'who or what will hold it')
    .addOption(new Option('--scope <scope>', 'what it may do').choices(SCOPES).makeOptionMandatory())
    .option('--repo <name>', 'the only repo that it reaches (default: all)')
    .addHelpText('after', examples('tokens create ci --scope publish --repo main'))
    .action(create);

  tokens
    .command('list')
    .description('list the tokens, without their secrets')
    .addHelpText('after', examples('tokens list'))
    .action((_options, command) => list(command));

  tokens
    .command('revoke')
    .description('remove a token, and end its sessions on the pages')
    .argument('<name>')
    .addHelpText('after', examples('tokens revoke ci'))
    .action((name, _options, command) => revoke(command, name));
}

async function create(
  name: string,
  { scope, repo }: { scope: Scope; repo?: string },
  command: Command,
): Promise<void> {
  const problem = newTokenProblem(name, repo);
  if (problem) throw new UsageError(problem);
  const made = await createToken(await connect(command), { name, scope, repo });
  const text = [
    `Made the ${scope} token ${name} for ${repo ? `the repo ${repo}` : 'all repos'}. Give it to its holder as api_key. It is not shown again:`,
    made.token,
  ].join('\n');
  printChange(command, { text, json: made, raw: made.token });
}

async function list(command: Command): Promise<void> {
  const tokens = await listTokens(await connect(command));
  const { json, raw } = globalOptions(command);
  if (json) return printJson(tokens);
  const rows = tokens.map(({ name, scope, repo, created_at }) => [
    name,
    scope,
    repo || '*',
    formatLocalTime(created_at * 1000),
  ]);
  printTable(['name', 'scope', 'repo', 'created'], rows, raw);
}

async function revoke(command: Command, name: string): Promise<void> {
  const problem = tokenNameProblem(name);
  if (problem) throw new UsageError(problem);
  const token = await revokeToken(await connect(command), name);
  printChange(command, { text: `Revoked the token ${name}.`, json: token });
}
