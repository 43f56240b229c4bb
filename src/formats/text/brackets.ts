// Arrays in brackets, as JSON, Python, NumPy, PyTorch, Postgres, MATLAB, Julia and R print them. One may be a whole
// file, a line of it, or a cell of a table.

import { formatShape, type ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import { type Demand, refusal, requireOneArray } from '../demand.ts';
import { badElement, CONSTRUCTOR } from './cell.ts';
import { byteSet, LONGEST_CELL_BYTES, Span, WIDE_BLANK_STARTS, wideBlankLength } from './scanner.ts';
import { allocateNumbers, bytesOf, type Source, STEP_BYTES } from './source.ts';

const CALL = String.raw`(?:${CONSTRUCTOR})\(`;
const ARRAY_START = [
  String.raw`(?:${CALL}\s*)?\[\s*(?:[-+−.\d[\]]|"[-+.\d]|nan|inf|null|true|false|${CALL})`,
  String.raw`\{[\s{]*[-+.\d]`,
  String.raw`c\(`,
  String.raw`\((?:[^\s(),]{1,40}, |${CALL})`,
].join('|');
/** Matches what may stand before the array: the name that it is assigned to, or PyTorch's caption. */
const PREAMBLE = new RegExp(
  String.raw`^\s*(?:[\w.]{1,64} ?(?:=|<-) ?|Parameter containing:\s+)?(?=${ARRAY_START})`,
  'i',
);
const CONSTRUCTOR_NAME = new RegExp(`^(?:${CONSTRUCTOR})$`, 'i');
/** Matches the end of a constructor, with the keywords that say nothing about its numbers. */
const CALL_END =
  /^(?:,\s*(?:dtype|device|shape|requires_grad|grad_fn|weak_type)=(?:\([^()]*\)|[^(),[\]])+)*\s*\)/;
const CALL_END_BYTES = 400;
/** R begins each line of a vector with the position of its first number. */
const R_POSITIONS = /^\s*\[1\] +[^\s\]]/;
/** A table may have its lists in the first column. */
const LIST_THEN_CELL = /^\s*[[{][^[\]{}\r\n]*[\]}] *[\t,;|] *[^\s#%]/;
const MAX_AXES = 32;

const LINE_FEED = 0x0a;
const RETURN = 0x0d;
const LEFT_PARENTHESIS = 0x28;
const RIGHT_PARENTHESIS = 0x29;
const COMMA = 0x2c;
const POINT = 0x2e;
const SEMICOLON = 0x3b;
const BLANKS = byteSet(' \t\f\v');
const OPENERS = byteSet('[({');
const CLOSERS = byteSet('])}');
const CLOSER_OF: Record<number, number> = { 40: 0x29, 91: 0x5d, 123: 0x7d };
const MAY_END_ITEM = byteSet(` \t\f\v\r\n[](){},;${WIDE_BLANK_STARTS}`);

export function beginsWithBrackets({ opening }: Source): boolean {
  return PREAMBLE.test(opening) && !LIST_THEN_CELL.test(opening);
}

/** Reads the text twice: for its shape, and then for its numbers. */
export async function readBrackets(source: Source): Promise<ShapedArray> {
  const { opening, context } = source;
  const { name } = requireOneArray(source, 'an array in brackets');
  const preamble = PREAMBLE.exec(opening)?.[0] ?? '';
  const bytes = source.bytes.subarray(Buffer.byteLength(preamble));
  const firstLine = source.firstLine + preamble.split('\n').length - 1;
  const readAll = async (take: (item: Span, line: number) => void): Promise<number[]> => {
    const reader = new BracketReader(source, bytes, firstLine, take, R_POSITIONS.test(opening));
    while (reader.advance(STEP_BYTES)) await context.pause();
    return reader.shape;
  };
  let length = 0;
  const shape = await readAll(() => length++);
  const numbers = await allocateNumbers(context, length);
  let index = 0;
  await readAll((item, line) => {
    const value = item.number();
    if (!Number.isFinite(value))
      throw badElement(source, item.text(), 'point', { line, vector: name, index });
    numbers[index++] = value;
  });
  return { bytes: bytesOf(numbers), dtype: 'float64', shape, readAs: 'numbers in brackets' };
}

/** Cuts the text into brackets, separators and items. Arrays on lines of their own are the rows of one array. */
export class BracketReader {
  readonly #demand: Demand;
  readonly #token: Span;
  readonly #take: (item: Span, line: number) => void;
  readonly #hasPositions: boolean;
  /** For each constructor that is open, the depth of the brackets round it. */
  readonly #calls: number[] = [];
  /** The byte that must close each open bracket. */
  readonly #closers: number[] = [];
  #nest: Nest = new Nest((fault) => this.#refuse(fault));
  #firstShape: number[] | undefined;
  #arrays: number = 0;
  #at: number = 0;
  #line: number;
  /** The line on which the last array ended, until the next begins. */
  #endLine: number | undefined;
  #isInPosition: boolean = false;

  constructor(
    demand: Demand,
    bytes: Buffer,
    line: number,
    take: (item: Span, line: number) => void,
    hasPositions: boolean = false,
  ) {
    this.#demand = demand;
    this.#token = new Span(bytes);
    this.#line = line;
    this.#take = take;
    this.#hasPositions = hasPositions;
    if (hasPositions) this.#open(LEFT_PARENTHESIS);
  }

  /** Is known once the text has ended. */
  get shape(): number[] {
    return [...(this.#arrays > 1 ? [this.#arrays] : []), ...(this.#firstShape ?? [])];
  }

  /** Reads about `length` bytes more. Gives false once the text has ended. */
  advance(length: number): boolean {
    const { bytes } = this.#token;
    const pauseAt = Math.min(bytes.length, this.#at + length);
    while (this.#at < pauseAt) {
      const byte = bytes[this.#at] as number;
      const blank = byte < 0x80 ? (BLANKS[byte] as number) : wideBlankLength(bytes, this.#at);
      if (blank > 0) this.#at += blank;
      else if (byte !== LINE_FEED && byte !== RETURN) this.#readToken(byte);
      else if (bytes[++this.#at] !== LINE_FEED || byte === LINE_FEED) this.#line++;
    }
    if (this.#at < bytes.length) return true;
    if (this.#hasPositions) this.#close(RIGHT_PARENTHESIS);
    if (this.#endLine === undefined)
      throw this.#refuse('expected a closing bracket, received the end of the text');
    return false;
  }

  #readToken(byte: number): void {
    this.#token.start = this.#at;
    this.#token.end = ++this.#at;
    if (this.#hasPositions && (this.#isInPosition || OPENERS[byte])) this.#isInPosition = !CLOSERS[byte];
    else if (this.#endLine !== undefined) this.#readAfterArray(byte);
    else if (OPENERS[byte]) this.#open(byte);
    else if (CLOSERS[byte]) this.#close(byte);
    else if (byte === COMMA || byte === SEMICOLON) this.#nest.separate(byte === SEMICOLON);
    else this.#readItem();
  }

  #readAfterArray(byte: number): void {
    const { bytes, start } = this.#token;
    if (byte === SEMICOLON) return;
    const isOnNewLine = this.#line !== this.#endLine;
    const rest = isOnNewLine && OPENERS[byte] ? '' : bytes.toString('utf8', start, start + CALL_END_BYTES);
    if (rest && !(isOnNewLine && PREAMBLE.exec(rest)?.[0] === '')) {
      throw this.#refuse(`expected one array, received ${describe(rest.trimEnd())} after it`);
    }
    this.#nest = new Nest((fault) => this.#refuse(fault));
    this.#endLine = undefined;
    this.#at = start;
  }

  #readItem(): void {
    const token = this.#token;
    const { bytes, start } = token;
    const limit = Math.min(bytes.length, start + LONGEST_CELL_BYTES);
    let end = token.end;
    for (; end < limit; end++) {
      const byte = bytes[end] as number;
      if (MAY_END_ITEM[byte] && (byte < 0x80 || wideBlankLength(bytes, end) > 0)) break;
    }
    token.end = end;
    this.#at = end;
    if (bytes[end] === LEFT_PARENTHESIS && this.#openCall(token.text())) return;
    if (
      end - start === 3 &&
      (bytes[start] === POINT || bytes[start] === 0xe2) &&
      /^(?:\.\.\.|…)$/.test(token.text())
    ) {
      throw this.#refuse(
        'the ellipsis stands for numbers that were not printed; save the array with numpy.save or numpy.savetxt',
      );
    }
    this.#nest.addItem();
    this.#take(token, this.#line);
    this.#closeCalls();
  }

  /** R's c(…) has no brackets inside it, so its parenthesis is left to be one. */
  #openCall(name: string): boolean {
    if (name === 'c') return true;
    if (!CONSTRUCTOR_NAME.test(name)) return false;
    if (this.#calls.push(this.#nest.depth) > MAX_AXES)
      throw this.#refuse(`expected a number, received ${name}(`);
    this.#at++;
    return true;
  }

  #closeCalls(): void {
    const { bytes } = this.#token;
    while (this.#calls.length > 0 && this.#calls.at(-1) === this.#nest.depth) {
      const isBare = bytes[this.#at] === RIGHT_PARENTHESIS;
      const rest = isBare ? ')' : bytes.toString('utf8', this.#at, this.#at + CALL_END_BYTES);
      const ending = CALL_END.exec(rest)?.[0];
      if (!ending) throw this.#refuse(`expected a closing parenthesis, received ${describe(rest.trimEnd())}`);
      this.#at += Buffer.byteLength(ending);
      if (!isBare) this.#line += ending.split('\n').length - 1;
      this.#calls.pop();
    }
  }

  #open(bracket: number): void {
    this.#nest.open();
    this.#closers.push(CLOSER_OF[bracket] as number);
  }

  #close(bracket: number): void {
    if (this.#closers.pop() !== bracket)
      throw this.#refuse((token) => `the bracket ${token} closes none of its kind`);
    const nest = this.#nest;
    nest.close();
    this.#closeCalls();
    if (nest.depth > 0) return;
    this.#firstShape ??= nest.shape;
    if (nest.shape.join() !== this.#firstShape.join()) {
      const expected = `an array of shape ${formatShape(this.#firstShape)}, as before`;
      throw this.#refuse(`expected ${expected}, received ${formatShape(nest.shape)}`);
    }
    this.#arrays++;
    this.#endLine = this.#line;
  }

  /** A fault may be a function of the token at hand, so that no text is made of the tokens that fit. */
  #refuse(fault: Fault): Error {
    return refusal(
      this.#demand,
      this.#line,
      typeof fault === 'string' ? fault : fault(describe(this.#token.text())),
    );
  }
}

type Fault = string | ((token: string) => string);

/** Follows the brackets and separators of one array, and holds them to a rectangular shape. */
class Nest {
  readonly shape: number[] = [];
  readonly #refuse: (fault: Fault) => Error;
  /** The count of items so far in each open bracket. */
  readonly #counts: number[] = [];
  #axes: number = 0;
  #previous: 'opening' | 'item' | 'comma' = 'opening';
  #usesCommas: boolean | undefined;
  /** The count of rows that a semicolon has ended, as in MATLAB. */
  #rows: number = 0;

  constructor(refuse: (fault: Fault) => Error) {
    this.#refuse = refuse;
  }

  get depth(): number {
    return this.#counts.length;
  }

  open(): void {
    if (this.#rows > 0 || (this.#axes > 0 && this.depth >= this.#axes)) {
      throw this.#refuse(`expected every number inside ${this.#axes} brackets, received another bracket`);
    }
    this.#count();
    if (this.#counts.push(0) > MAX_AXES)
      throw this.#refuse(`expected at most ${MAX_AXES} axes, received more`);
    this.#previous = 'opening';
  }

  addItem(): void {
    const { depth } = this;
    if (depth === 0) throw this.#refuse((token) => `expected an opening bracket, received ${token}`);
    this.#count();
    this.#axes ||= Math.max(depth, this.shape.length);
    if (this.#axes !== depth) {
      throw this.#refuse(
        (token) => `expected every number inside ${this.#axes} brackets, received ${token} inside ${depth}`,
      );
    }
    this.#previous = 'item';
  }

  separate(isSemicolon: boolean): void {
    if (this.#previous !== 'item' || (isSemicolon && (this.shape.length > 1 || this.depth > 1))) {
      throw this.#refuse((token) => `expected a number, received ${token}`);
    }
    this.#previous = isSemicolon ? 'opening' : 'comma';
    if (!isSemicolon) return;
    this.#endAxis();
    this.#counts.push(0);
    this.#rows++;
  }

  close(): void {
    if (this.#rows > 0 && this.#previous === 'opening') this.#counts.pop();
    else {
      this.#endAxis();
      if (this.#rows > 0) this.#rows++;
    }
    if (this.#rows > 0) this.shape.unshift(this.#rows);
    this.#previous = 'item';
  }

  #count(): void {
    if (this.#previous !== 'opening') {
      const isComma = this.#previous === 'comma';
      this.#usesCommas ??= isComma;
      if (this.#usesCommas !== isComma) {
        throw this.#refuse(
          (token) => `expected commas between all numbers or between none, received both before ${token}`,
        );
      }
    }
    const last = this.depth - 1;
    if (last >= 0) this.#counts[last] = (this.#counts[last] as number) + 1;
  }

  #endAxis(): void {
    const count = this.#counts.pop() as number;
    const size = this.shape[this.depth] ?? count;
    if (count !== size) throw this.#refuse(`expected a row of ${size}, as before, received one of ${count}`);
    this.shape[this.depth] = size;
  }
}
