import { openFarm } from '../../support/open-farm.js';
import { recipe } from '../../support/recipes.js';
import { median, reportSpeed, timed } from '../report.js';
import { buildAndAwait } from './support.js';

const FILES = 200;
/** About 300 lines a file. */
const FUNCTIONS = 25;

const functionOf = (file, index) => `
int f${file}_${index}(char *text, const int *values, int count) {
  int sum = ${file};
  for (int i = 0; i < count; i++) {
    switch (values[i] % ${index + 3}) {
      case 0: sum += snprintf(text, 64, "%d", values[i] * ${index}); break;
      case 1: sum ^= (int)strtol(text + i, NULL, 10); break;
      default: sum = sum * ${file + 31} + (int)strlen(text);
    }
  }
  return sum;
}`;

function project(version) {
  const files = Array.from({ length: FILES }, (_, file) => [
    `code/f${file}.c`,
    `#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n${Array.from({ length: FUNCTIONS }, (_unused, index) => functionOf(file, index)).join('')}\n`,
  ]);
  const body = `build() { cp -r "$startdir/code" .; make -C code; }\npackage() { install -Dm755 code/big "$pkgdir/usr/bin/big"; }`;
  return {
    ...Object.fromEntries(files),
    'code/main.c': `int main(void) { return ${version}; }\n`,
    'code/Makefile': 'CFLAGS = -O2\nbig: $(patsubst %.c,%.o,$(wildcard *.c))\n\t$(CC) -o $@ $^\n',
    ...recipe('big', body, String(version)),
  };
}

const farm = await openFarm({ ccache: true });
try {
  const id = await farm.add('big');
  await farm.cron({ api_update_frequency: 15 }).waitFor(/is ready/);
  const times = [];
  for (const version of [1, 2, 3, 4]) {
    farm.git.commit('big', project(version));
    times.push(await timed(() => buildAndAwait(farm, id, 'big', version)));
  }
  const [peer, ...warm] = times;
  reportSpeed(
    'A one-line change in a 200-file C project, with ccache',
    { ours: median(warm), peer },
    { peerName: 'its cold build', unit: 'ms', atLeast: 3 },
  );
} finally {
  await farm.close();
}
