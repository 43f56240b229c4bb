import { z } from 'zod';
import { expectation } from '../api/options.ts';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { type GivenEntry, givenEntries } from '../common/given-options.ts';
import type { Remedy } from '../common/problems.ts';

/** Options by name, of the right JSON type where their text allowed it, and not yet validated. */
export type GivenOptions = ReadonlyMap<string, unknown>;

/** Gathers a route's options from the query and the body, and validates them with one schema. */
export class OptionReader<Schema extends z.ZodObject> {
  readonly #schema: Schema;
  readonly fields: ReadonlyMap<string, Field>;
  #last: { url: string; query: GivenOptions; options?: z.output<Schema> } | undefined;
  #lastChecked: { given: GivenEntry[]; options: z.output<Schema> } | undefined;

  constructor(schema: Schema) {
    this.#schema = schema;
    const { properties = {} } = z.toJSONSchema(schema, { io: 'input' });
    this.fields = new Map(
      Object.entries(properties).map(([name, field]) => [name, typeof field === 'object' ? field : {}]),
    );
  }

  has(name: string): boolean {
    return this.fields.has(name);
  }

  /** Reads query parameters or form fields. A repeated query parameter comes as an array. */
  fromText(entries: Iterable<[string, string | string[]]>): GivenOptions {
    const given = new Map<string, unknown>();
    for (const [name, text] of entries) {
      const field = this.#field(name);
      if (typeof text !== 'string') throw invalid(name, `expected one value, received ${text.length}`);
      if (text.trim() === '') throw invalid(name, 'expected a value, received a blank');
      given.set(name, valueOfText(text, field));
    }
    return given;
  }

  /** A caller sends one query again and again, so the last one's reading is kept. */
  fromQuery({ url, query }: { url: string; query: Record<string, string | string[]> }): GivenOptions {
    if (url !== this.#last?.url) {
      this.#last = { url, query: this.fromText(Object.entries(query)) };
    }
    return this.#last.query;
  }

  read(query: GivenOptions, body: GivenOptions): z.output<Schema> {
    if (body.size > 0 || query !== this.#last?.query) return this.#validate(query, body);
    this.#last.options ??= this.#validate(query, body);
    return this.#last.options;
  }

  /** Checks the options that a program gave as an object. A loop gives the same again, so the last are kept. */
  check(options: object): Readonly<z.output<Schema>> {
    const given = givenEntries(options);
    const last = this.#lastChecked;
    if (last && areSameEntries(last.given, given)) return last.options;
    const checked = this.#validate(new Map(), new Map(given));
    // An object could change, and a function could keep much else alive.
    if (given.every(([, value]) => Object(value) !== value)) this.#lastChecked = { given, options: checked };
    return checked;
  }

  #validate(query: GivenOptions, body: GivenOptions): z.output<Schema> {
    const given: Record<string, unknown> = Object.fromEntries(query);
    for (const [name, spelt] of body) {
      const value = choiceOf(spelt, this.#field(name));
      if (query.has(name) && query.get(name) !== value) {
        const received = `${describe(query.get(name))} in the query and ${describe(value)} in the body`;
        throw invalid(name, `expected one value, received ${received}`);
      }
      given[name] = value;
    }
    const parsed = this.#schema.safeParse(given);
    if (parsed.success) return parsed.data;
    const issue = parsed.error.issues[0] as z.core.$ZodIssue;
    const name = String(issue.path[0]);
    const remedies = issue.code === 'custom' ? issue.params?.remedies : undefined;
    throw invalid(name, `${expectation(issue)}, received ${describe(given[name])}`, remedies);
  }

  #field(name: string): Field {
    const field = this.fields.get(name);
    if (field) return field;
    const known = [...this.fields.keys()].join(', ');
    throw new QdotError(
      'invalid_option',
      `unknown option ${describe(name)}: expected ${known ? `one of ${known}` : 'none'}`,
      {
        option: name.slice(0, 100),
      },
    );
  }
}

function areSameEntries(a: readonly GivenEntry[], b: readonly GivenEntry[]): boolean {
  return (
    a.length === b.length && a.every(([name, value], at) => name === b[at]?.[0] && Object.is(value, b[at][1]))
  );
}

function invalid(option: string, fault: string, remedies?: Remedy[]): QdotError {
  return new QdotError('invalid_option', `option ${option}: ${fault}`, { option, remedies });
}

/** Number() alone would take 0x10. Fortran writes the exponent of a double with D, and a query turns + into a space. */
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+ ]?\d+)?$/;

/** Not `float`, which is 32 bits in C and 64 in NumPy; nor `f8`, which is 8 bytes or 8 bits. */
const SYNONYMS = new Map<string, string>(
  Object.entries({
    float64: ['f64', 'fp64', 'double', '<f8'],
    float32: ['f32', 'fp32', 'single', '<f4'],
    float16: ['f16', 'fp16', 'half', '<f2'],
    bfloat16: ['bf16'],
    text: ['csv', 'tsv', 'txt', 'json'],
  }).flatMap(([name, synonyms]) => synonyms.map((synonym): [string, string] => [synonym, name])),
);

type Field = z.core.JSONSchema.BaseSchema;

/** The value that a query parameter or form field spells. What spells none stays as it is, for the schema to refuse. */
function valueOfText(text: string, field: Field): unknown {
  const word = text.trim().toLowerCase();
  if (field.type === 'number' || field.type === 'integer') {
    return DECIMAL.test(word) ? Number(word.replace(/[ed] ?/, 'e')) : text;
  }
  if (field.type === 'boolean' && (word === 'true' || word === 'false')) return word === 'true';
  return choiceOf(text, field);
}

/** The field's own spelling of a choice. */
function choiceOf(value: unknown, field: Field): unknown {
  if (typeof value !== 'string' || !field.enum) return value;
  const word = value
    .trim()
    .toLowerCase()
    .replace(/^(np|numpy|torch)\./, '');
  return field.enum.find((choice) => choice === word || choice === SYNONYMS.get(word)) ?? value;
}
