import type * as commander from 'commander';

// commander is CommonJS, and `import` would run a lexer over it to find its exports, which slows every
// command. So take its values from this file, and only its types from 'commander'.
const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);

export const { Argument, createCommand, CommanderError, InvalidArgumentError, Option }: typeof commander =
  require('commander');
