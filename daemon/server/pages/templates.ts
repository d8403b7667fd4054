import { readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { extname } from 'node:path';
import { compileTemplate, type Template } from '../../../shared/template/compile.js';
import { type Fields, Instance } from '../../../shared/template/instance.js';
import { hashOf } from '../../../shared/util/hash.js';
import { projectPath } from '../../../shared/util/project.js';
import { sendBuffer } from '../http/send-file.js';

export const ASSETS = [
  'style.css',
  'forms.css',
  'log.css',
  'review.css',
  'widths.css',
  'script.js',
  'icon.svg',
];
const TYPES: Record<string, string> = {
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const templates = new Map<string, Template>();
const assets = new Map<string, string>();
const read = (name: string): string => readFileSync(projectPath(`templates/pages/${name}`), 'utf8');

/** A new instance of a page's template, which is compiled at its first use. */
export function view(name: string, fields: Fields = {}): Instance {
  const template = templates.get(name) ?? compileTemplate(read(`${name}.tpl`).trim(), `${name}.tpl`);
  templates.set(name, template);
  return new Instance(template, fields);
}

export function sendAsset(response: ServerResponse, name: string): void {
  const text = assets.get(name) ?? read(name);
  assets.set(name, text);
  sendBuffer(response, Buffer.from(text), { tag: hashOf(text), type: TYPES[extname(name)] as string });
}
