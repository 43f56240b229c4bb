// The part of Python's literal syntax that .npy headers use. Nothing is evaluated.

export type Literal = string | number | boolean | Literal[] | Map<string, Literal>;

const MAX_DEPTH = 16;
// Python 2 wrote long integers as 3L and text as u'…'.
const TOKEN = /\s*(u?'(?:[^'\\]|\\.)*'|u?"(?:[^"\\]|\\.)*"|\d+L?|True|False|[{}()[\]:,]|$)/y;

/** Tuples and lists both become arrays. Throws a SyntaxError that gives the position. */
export function parsePythonLiteral(text: string): Literal {
  const parser = new Parser(text);
  const literal = parser.value(0);
  parser.expect('');
  return literal;
}

class Parser {
  readonly #text: string;
  #next: number = 0;
  #start: number = 0;
  /** Empty at the end of the text. */
  #token: string = '';

  constructor(text: string) {
    this.#text = text;
    this.#advance();
  }

  value(depth: number): Literal {
    if (depth > MAX_DEPTH) throw this.#fault(`at most ${MAX_DEPTH} levels of nesting`);
    if (this.#accept('{')) return this.#dictionary(depth + 1);
    if (this.#accept('(')) return this.#items(')', () => this.value(depth + 1));
    if (this.#accept('[')) return this.#items(']', () => this.value(depth + 1));
    if (this.#accept('True')) return true;
    if (this.#accept('False')) return false;
    return /^\d/.test(this.#token) ? Number.parseInt(this.#advance(), 10) : this.#string('a value');
  }

  expect(token: string): void {
    if (!this.#accept(token)) throw this.#fault(token ? `"${token}"` : 'the end');
  }

  #dictionary(depth: number): Map<string, Literal> {
    const entries = new Map<string, Literal>();
    this.#items('}', () => {
      const key = this.#string('a key');
      if (entries.has(key)) throw this.#fault('each key once');
      this.expect(':');
      entries.set(key, this.value(depth));
    });
    return entries;
  }

  #items<Item>(close: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.#accept(close)) {
      items.push(item());
      if (this.#token !== close) this.expect(',');
    }
    return items;
  }

  #string(expected: string): string {
    if (!/^u?['"]/.test(this.#token)) throw this.#fault(expected);
    return this.#advance().replace(/^u/, '').slice(1, -1);
  }

  #accept(token: string): boolean {
    if (this.#token !== token) return false;
    this.#advance();
    return true;
  }

  /** Gives the token that it moves past. */
  #advance(): string {
    const passed = this.#token;
    this.#start = this.#next;
    TOKEN.lastIndex = this.#next;
    const token = TOKEN.exec(this.#text)?.[1];
    if (token === undefined) throw this.#fault('a Python literal');
    this.#token = token;
    this.#next = TOKEN.lastIndex;
    return passed;
  }

  #fault(expected: string): SyntaxError {
    return new SyntaxError(`expected ${expected} at character ${this.#start}`);
  }
}
