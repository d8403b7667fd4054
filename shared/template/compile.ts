export type Part =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'block'; readonly name: string; readonly body: Template };

/** A compiled template, or the body of a block. It is frozen, so any number of instances may share it. */
export interface Template {
  readonly parts: readonly Part[];
}

export class TemplateError extends Error {
  readonly line: number;

  constructor(source: string, line: number, problem: string) {
    super(`${source}, line ${line}: ${problem}`);
    this.line = line;
  }
}

interface OpenBlock {
  name: string;
  line: number;
  parts: Part[];
}

const TAG = /^\{\{\s*([A-Za-z_][\w-]*)(?:\s+(start|end))?\s*\}\}$/;
const seal = (parts: Part[]): Template =>
  Object.freeze({ parts: Object.freeze(parts.map((part) => Object.freeze(part))) });

/**
 * The only tags are `{{ name }}` and `{{ name start }}` … `{{ name end }}`. A name is local to the block that
 * contains it. `source` names the template in errors.
 */
export function compileTemplate(text: string, source = 'template'): Template {
  const outer: OpenBlock[] = [];
  let block: OpenBlock = { name: '', line: 1, parts: [] };
  let line = 1;
  const fail = (problem: string, at = line): never => {
    throw new TemplateError(source, at, problem);
  };

  // The odd pieces start with `{{`, and end at `}}` or else with their line.
  for (const [index, piece] of text.split(/(\{\{.*?(?:\}\}|$))/m).entries()) {
    if (index % 2 === 0) {
      if (piece !== '') block.parts.push({ kind: 'text', text: piece });
      line += piece.split('\n').length - 1;
      continue;
    }
    const [, name = '', edge] =
      TAG.exec(piece) ?? fail(`${piece} is no tag. Write {{ name }}, {{ name start }} or {{ name end }}.`);
    if (edge === 'end') {
      const parent = outer.pop() ?? fail(`{{ ${name} end }} has no start.`);
      if (name !== block.name)
        fail(`{{ ${name} end }} comes while "${block.name}", from line ${block.line}, is open.`);
      parent.parts.push({ kind: 'block', name, body: seal(block.parts) });
      block = parent;
      continue;
    }
    const twin = findPart(block, name);
    if (twin && (edge || twin.kind === 'block'))
      fail(`"${name}" is taken here. A block needs a name of its own.`);
    if (edge) {
      outer.push(block);
      block = { name, line, parts: [] };
    } else {
      block.parts.push({ kind: 'variable', name });
    }
  }
  if (outer.length > 0) fail(`{{ ${block.name} start }} has no end.`, block.line);
  return seal(block.parts);
}

export function findPart({ parts }: Template, name: string): Part | undefined {
  return parts.find((part) => part.kind !== 'text' && part.name === name);
}
