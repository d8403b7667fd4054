import type * as commander from 'commander';

// commander is CommonJS. To import it, Node would first start a lexer to find its exports, which every
// command would wait for. Take its values from here, and its types from 'commander'.
const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);

export const { Argument, createCommand, CommanderError, InvalidArgumentError, Option }: typeof commander =
  require('commander');
