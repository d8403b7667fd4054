import type { BraceExpansionPart, ParameterExpansionPart, SyntaxNode, Word, WordPart } from 'unbash';
import type { IsAffected } from './affected.js';
import { Unreadable } from './parse.js';

// These stand for text that only running the recipe would tell. No script that is parsed holds them.
/** It is the same before and after the change. */
const UNKNOWN = '\u0001';
/** It may depend on a value that changed. */
const UNKNOWN_AFFECTED = '\u0002';
const COMMA = '\u0003';

export const mayHideChange = (text: string): boolean => text.includes(UNKNOWN_AFFECTED);
export const isKnown = (text: string): boolean => !text.includes(UNKNOWN) && !mayHideChange(text);
/** Fills in what is unknown, but the same before and after the change. */
export const withUnknownAs = (text: string, value: string): string => text.replaceAll(UNKNOWN, () => value);
export const showUnknown = (text: string): string =>
  text.replaceAll(UNKNOWN, '…').replaceAll(UNKNOWN_AFFECTED, '…');

/** Roughly the characters that one script may have us copy or compare. A few lines can ask for any number. */
const MAX_WORK = 20_000_000;

/** Expands the common forms of words as bash would, and puts a stand-in for all others. */
export class Expander {
  /** A variable that is here with no value is set, but to what is not known. */
  readonly variables = new Map<string, string[] | undefined>();
  private work = 0;

  constructor(private readonly isAffected: IsAffected) {}

  unknown(node: SyntaxNode): string {
    return this.isAffected(node) ? UNKNOWN_AFFECTED : UNKNOWN;
  }

  /** A word that stays one string, as in `name=word`. */
  string(word: Word): string {
    return word.parts ? word.parts.map((part) => this.part(part)).join('') : word.value;
  }

  /** A word in an array, where it may become several. */
  fields(word: Word): string[] {
    const array = /^"\$\{(\w+)\[@\]\}"$/.exec(word.text)?.[1];
    if (array) return this.spendOn(this.variables.get(array) ?? [this.unknown(word)]);
    let fields = [word.parts ? '' : word.value];
    for (const part of word.parts ?? []) {
      const endings = part.type === 'BraceExpansion' ? this.braces(part) : [this.part(part)];
      const isSplit = part.type.endsWith('Expansion') && endings.some((text) => /\s/.test(text));
      fields = fields.flatMap((field) =>
        this.spendOn(isSplit ? [field + this.unknown(part)] : endings.map((ending) => field + ending)),
      );
    }
    return fields;
  }

  /** `{a,b}`, but no sequence and no braces within braces. */
  private braces(part: BraceExpansionPart): string[] {
    const inside = part.text.slice(1, -1);
    if (/\\|\.\.|(?<!\$)\{/.test(inside)) return [this.unknown(part)];
    const texts = part.parts?.map((inner) =>
      inner.type === 'Literal' ? inner.value.replaceAll(',', COMMA) : this.part(inner),
    );
    return texts ? texts.join('').split(COMMA) : inside.split(',');
  }

  private part(part: WordPart): string {
    let text: string | undefined;
    if (part.type === 'Literal' || part.type === 'SingleQuoted') text = part.value;
    else if (part.type === 'Glob' && part.kind !== 'bracket') text = part.value;
    else if (part.type === 'DoubleQuoted') text = part.parts.map((inner) => this.part(inner)).join('');
    else if (part.type === 'SimpleExpansion') text = this.variables.get(part.text.slice(1))?.[0];
    else if (part.type === 'ParameterExpansion') text = this.parameter(part);
    this.spend(text?.length ?? 0);
    return text ?? this.unknown(part);
  }

  private parameter({ parameter, prefix, index, operation }: ParameterExpansionPart): string | undefined {
    if (prefix || (index && !/^\d$/.test(index.text))) return undefined;
    // The recipe's own defaults are taken, since the farm's environment does not set such names.
    if (operation?.type === 'Default' && /^_/.test(parameter) && !this.variables.has(parameter)) {
      return /[-=]$/.test(operation.operator) ? this.string(operation.operand) : undefined;
    }
    const value = this.variables.get(parameter)?.[Number(index?.text ?? 0)];
    if (!operation || value === undefined) return value;
    if (!/^[ -~]+$/.test(value)) return undefined;

    switch (operation.type) {
      case 'Default':
        return operation.operator.endsWith('+') ? this.string(operation.operand) : value;
      case 'Remove': {
        const { operator, operand } = operation;
        const pattern = this.pattern(operand, value, operator === '#' ? '.*?' : '.*');
        if (pattern === undefined) return undefined;
        if (operator.startsWith('#')) return value.replace(new RegExp(`^${pattern}`), '');
        return value.replace(new RegExp(`^(.*${operator === '%' ? '' : '?'})${pattern}$`), '$1');
      }
      case 'Replace': {
        const { operator } = operation;
        const pattern = this.pattern(operation.pattern, value, '.*');
        const replacement = this.string(operation.replacement);
        // What `&` and a backslash mean here depends on the version of bash.
        if (!pattern || /[&\\]/.test(replacement)) return undefined;
        this.spend(value.length * replacement.length);
        const source = `${operator === '/#' ? '^' : ''}(?=.)${pattern}${operator === '/%' ? '$' : ''}`;
        return value.replace(new RegExp(source, operator === '//' ? 'g' : ''), () => replacement);
      }
      case 'Slice': {
        const [offset = '', length] = [operation.offset, operation.length].map((word) => word?.text.trim());
        if (![offset, length ?? ''].every((text) => /^(0|-?[1-9]\d*)?$/.test(text))) return undefined;
        const rest = -Number(offset) > value.length ? '' : value.slice(Number(offset));
        return length === undefined ? rest : rest.slice(0, Number(length));
      }
      case 'CaseModification': {
        if (operation.operand?.text) return undefined;
        const changed = operation.operator.startsWith('^') ? value.toUpperCase() : value.toLowerCase();
        return operation.operator.length === 2 ? changed : changed.charAt(0) + value.slice(1);
      }
      default:
        return undefined;
    }
  }

  /** A shell pattern as a regular expression, if it has nothing but plain characters, `*`, `?` and simple sets. */
  private pattern(word: Word, subject: string, star: string): string | undefined {
    const text = /^[^$'"`]*$/.test(word.text) ? word.text.replace(/\\([./_+~-])/g, '$1') : this.string(word);
    const tokens = text.match(/\[(?:a-z|A-Z|0-9|[\w.+~])+-?\]|./gs) ?? [];
    const isWild = /[*?[]/.test(text);
    // Quotes would make a wildcard plain, and the parser has already taken them off.
    if (isWild && /['"$]/.test(word.text)) return undefined;
    if (tokens.some((token) => token.length === 1 && !/[\w.+~/:@=*? -]/.test(token))) return undefined;
    this.spend(subject.length ** (1 + tokens.filter((token) => token === '*').length) * tokens.length);
    const special: Record<string, string> = { '*': star, '?': '.', '.': '\\.', '+': '\\+' };
    return tokens.map((token) => special[token] ?? token).join('');
  }

  private spendOn(texts: string[]): string[] {
    for (const text of texts) this.spend(200 + text.length);
    return texts;
  }

  private spend(work: number): void {
    this.work += work;
    if (this.work > MAX_WORK) throw new Unreadable('its values are too long or too many');
  }
}
