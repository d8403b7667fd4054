import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createCommand } from '../../../daemon/cli/commander.js';
import { manPages } from '../../../daemon/cli/man-pages.js';
import { createProgram } from '../../../daemon/cli/program.js';
import { projectPath, projectVersion } from '../../../shared/util/project.js';

const DATE = new Date('2030-01-02T03:04:05Z');

test("a command's page has its usage, flags and examples, and hidden commands have none", async () => {
  const pages = new Map(manPages(await createProgram(), DATE).map(({ file, text }) => [file, text]));
  const page = pages.get('vieter-targets-add.1').replaceAll('\\-', '-');
  expect(page).toMatch(/^\.TH VIETER-TARGETS-ADD 1 2030-01-02 /);
  expect(page).toMatch(/SYNOPSIS\nvieter targets add .*--branch.*--config-file.*EXAMPLES\n\.nf\nvieter /s);
  expect(pages.get('vieter-keygen.1')).toMatch(/DESCRIPTION\n.*signing_passphrase.*EXAMPLES/s);
  expect([...pages.keys()].filter((file) => /help|__/.test(file))).toEqual([]);
});

test('help text is never taken for markup', () => {
  const command = createCommand('x').option('--flag', ".SH one\n'two \\fB … ~");
  expect(manPages(command, DATE)[0].text).toContain('\n\\&.SH one \\(aqtwo \\efB \\[u2026] \\(ti\n');
});

test('the PKGBUILD has the version of package.json', () => {
  expect(readFileSync(projectPath('PKGBUILD'), 'utf8')).toContain(`\npkgver=${projectVersion()}\n`);
});
