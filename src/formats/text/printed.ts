// One array in brackets, as JSON, Python, NumPy, PyTorch, MATLAB, Julia and R print it.

import { describe } from '../describe.ts';
import { Cells } from './cells.ts';
import type { Block } from './elements.ts';
import { OPENING_CHARACTERS, PAUSE_EVERY, refusal, type Source } from './source.ts';

const OPENING =
  /^\s*(?:[\w.]{1,64} ?(?:=|<-) ?)?(?:(?:(?:np\.|numpy\.|torch\.)?(?:array|tensor)\()?(?=\[\s*(?:[-+−.\d[\]]|"[-+.\d]|nan|inf|null|true|false))|c(?=\()|(?=\([^\s(),]{1,40}, ))/i;
const CLOSING = /^(?:,\s*(?:dtype|device|shape|requires_grad)=[^[\]]{1,200})?\)?;?$/;
const R_POSITIONS = /^\s*\[1\] +[^\s\]]/;
const TOKEN = /[^\S\r\n]*(\r\n?|[\n[\](),;]|[^\s[\](),;]+|$)/y;
const MAX_AXES = 32;

export function isPrinted(text: string): boolean {
  return OPENING.test(text.slice(0, OPENING_CHARACTERS));
}

export async function readPrinted(source: Source): Promise<Block> {
  const { text, context } = source;
  const cells = new Cells(text);
  const hasPositions = R_POSITIONS.test(text);
  let at = OPENING.exec(text)?.[0].length ?? 0;
  let line = text.slice(0, Math.min(at, 4096)).split('\n').length;
  const nest = new Nest((fault) => refusal(source, line, fault));
  let inPosition = false;
  if (hasPositions) nest.take('[');
  for (let steps = 1; !nest.isClosed; steps++) {
    if (steps % PAUSE_EVERY === 0) await cells.pause(context);
    TOKEN.lastIndex = at;
    const token = TOKEN.exec(text)?.[1] as string;
    at = TOKEN.lastIndex;
    if (/^[\r\n]/.test(token)) line++;
    else if (hasPositions && token === '') nest.take(']');
    else if (hasPositions && (inPosition || token === '[')) inPosition = token !== ']';
    else if (nest.take(token)) {
      cells.add(at - token.length, at);
      cells.endRow(line);
    }
  }
  const rest = text.slice(at).trim();
  if (!CLOSING.test(rest))
    throw refusal(source, line, `expected one array, received ${describe(rest)} after it`);
  return { cells, firstRow: 0, firstColumn: 0, columns: 1, shape: nest.shape, commaInNumbers: true };
}

/** Follows brackets and separators, and holds them to one rectangular shape. */
class Nest {
  readonly shape: number[] = [];
  isClosed: boolean = false;
  readonly #refuse: (fault: string) => Error;
  /** The items so far in each open bracket. */
  readonly #counts: number[] = [];
  #axes: number = 0;
  #previous: 'open' | 'item' | 'comma' = 'open';
  #usesCommas: boolean | undefined;
  /** Those ended by a semicolon, as in MATLAB. */
  #rows: number = 0;

  constructor(refuse: (fault: string) => Error) {
    this.#refuse = refuse;
  }

  /** Gives whether the token is an element. */
  take(token: string): boolean {
    if (token === '') throw this.#refuse('expected a closing bracket, received the end of the text');
    if (token === '...' || token === '…') {
      throw this.#refuse(
        'the ellipsis stands for numbers that were not printed; save the array with numpy.save or numpy.savetxt',
      );
    }
    if (token === ']' || token === ')') this.#close();
    else if (token === ',' || token === ';') this.#separate(token);
    else {
      this.#count(token);
      if (token !== '[' && token !== '(') return this.#element(token);
      if (this.#counts.push(0) > MAX_AXES)
        throw this.#refuse(`expected at most ${MAX_AXES} axes, received more`);
      this.#previous = 'open';
    }
    return false;
  }

  #count(token: string): void {
    if (this.#previous !== 'open') {
      const isComma = this.#previous === 'comma';
      this.#usesCommas ??= isComma;
      if (this.#usesCommas !== isComma) {
        throw this.#refuse(
          `expected commas between all numbers or between none, received both before ${describe(token)}`,
        );
      }
    }
    if (this.#counts.length > 0) this.#counts.push((this.#counts.pop() as number) + 1);
  }

  #element(token: string): true {
    this.#axes ||= this.#counts.length;
    if (this.#axes !== this.#counts.length) {
      throw this.#refuse(
        `expected every number inside ${this.#axes} brackets, received ${describe(token)} inside ${this.#counts.length}`,
      );
    }
    this.#previous = 'item';
    return true;
  }

  #separate(token: string): void {
    if (this.#previous !== 'item' || (token === ';' && (this.#axes > 1 || this.#counts.length > 1))) {
      throw this.#refuse(`expected a number, received ${describe(token)}`);
    }
    this.#previous = token === ',' ? 'comma' : 'open';
    if (token === ',') return;
    this.#endAxis();
    this.#counts.push(0);
    this.#rows++;
  }

  #close(): void {
    if (this.#rows > 0 && this.#previous === 'open') this.#counts.pop();
    else {
      this.#endAxis();
      if (this.#rows > 0) this.#rows++;
    }
    if (this.#rows > 0) this.shape.unshift(this.#rows);
    this.#previous = 'item';
    this.isClosed = this.#counts.length === 0;
  }

  #endAxis(): void {
    const count = this.#counts.pop() as number;
    const size = this.shape[this.#counts.length] ?? count;
    if (count !== size) throw this.#refuse(`expected a row of ${size}, as before, received one of ${count}`);
    this.shape[this.#counts.length] = size;
  }
}
