import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { QdotError } from '../errors.ts';
import { describe } from '../formats/describe.ts';
import { expectation } from './issues.ts';

/** Options by name, of the right JSON type where their text allowed it, and not yet validated. */
export type GivenOptions = ReadonlyMap<string, unknown>;

const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

/** Gathers a route's options from the query and the body, and validates them with one schema. */
export class OptionReader<Schema extends z.ZodObject> {
  readonly #schema: Schema;
  readonly #types: ReadonlyMap<string, unknown>;
  #last: { url: string; query: GivenOptions; options?: z.output<Schema> } | undefined;

  constructor(schema: Schema) {
    this.#schema = schema;
    const { properties = {} } = z.toJSONSchema(schema, { io: 'input' });
    this.#types = new Map(
      Object.entries(properties).map(([name, field]) => [name, typeof field === 'object' && field.type]),
    );
  }

  has(name: string): boolean {
    return this.#types.has(name);
  }

  /** Reads query parameters or form fields. A repeated query parameter comes as an array. */
  fromText(entries: Iterable<[string, string | string[]]>): GivenOptions {
    const given = new Map<string, unknown>();
    for (const [name, text] of entries) {
      this.#requireKnown(name);
      if (typeof text !== 'string') throw invalid(name, `expected one value, received ${text.length}`);
      if (text.trim() === '') throw invalid(name, 'expected a value, received a blank');
      given.set(name, convert(text, this.#types.get(name)));
    }
    return given;
  }

  /** A caller sends one query again and again, so the last one's reading is kept. */
  fromQuery({ url, query }: Pick<FastifyRequest, 'url' | 'query'>): GivenOptions {
    if (url !== this.#last?.url) {
      this.#last = { url, query: this.fromText(Object.entries(query as Record<string, string | string[]>)) };
    }
    return this.#last.query;
  }

  read(query: GivenOptions, body: GivenOptions): Readonly<z.output<Schema>> {
    if (body.size > 0 || query !== this.#last?.query) return this.#validate(query, body);
    this.#last.options ??= this.#validate(query, body);
    return this.#last.options;
  }

  #validate(query: GivenOptions, body: GivenOptions): z.output<Schema> {
    const given: Record<string, unknown> = Object.fromEntries(query);
    for (const [name, value] of body) {
      this.#requireKnown(name);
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
    throw invalid(name, `${expectation(issue)}, received ${describe(given[name])}`);
  }

  #requireKnown(name: string): void {
    if (this.has(name)) return;
    const known = [...this.#types.keys()].join(', ');
    throw new QdotError('invalid_option', `unknown option ${describe(name)}: expected one of ${known}`, {
      option: name.slice(0, 100),
    });
  }
}

/** Text that does not convert stays text, for the schema to refuse. Number() alone would take 0x10. */
function convert(text: string, type: unknown): unknown {
  if (type === 'number' || type === 'integer') return DECIMAL.test(text) ? Number(text) : text;
  if (type === 'boolean' && (text === 'true' || text === 'false')) return text === 'true';
  return text;
}

function invalid(option: string, fault: string): QdotError {
  return new QdotError('invalid_option', `option ${option}: ${fault}`, { option });
}
