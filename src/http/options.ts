import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { QdotError } from '../errors.ts';
import { describe } from '../formats/describe.ts';
import { expectation } from './issues.ts';
import { choiceOf, type Field, valueOfText } from './spellings.ts';

/** Options by name, of the right JSON type where their text allowed it, and not yet validated. */
export type GivenOptions = ReadonlyMap<string, unknown>;

/** Gathers a route's options from the query and the body, and validates them with one schema. */
export class OptionReader<Schema extends z.ZodObject> {
  readonly #schema: Schema;
  readonly #fields: ReadonlyMap<string, Field>;
  #last: { url: string; query: GivenOptions; options?: z.output<Schema> } | undefined;

  constructor(schema: Schema) {
    this.#schema = schema;
    const { properties = {} } = z.toJSONSchema(schema, { io: 'input' });
    this.#fields = new Map(
      Object.entries(properties).map(([name, field]) => [name, typeof field === 'object' ? field : {}]),
    );
  }

  has(name: string): boolean {
    return this.#fields.has(name);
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
    throw invalid(name, `${expectation(issue)}, received ${describe(given[name])}`);
  }

  #field(name: string): Field {
    const field = this.#fields.get(name);
    if (field) return field;
    const known = [...this.#fields.keys()].join(', ');
    throw new QdotError('invalid_option', `unknown option ${describe(name)}: expected one of ${known}`, {
      option: name.slice(0, 100),
    });
  }
}

function invalid(option: string, fault: string): QdotError {
  return new QdotError('invalid_option', `option ${option}: ${fault}`, { option });
}
