// @fastify/swagger builds the OpenAPI document from the routes as they are registered. This gives it their schemas.

import swagger from '@fastify/swagger';
import type { FastifyInstance, FastifySchema } from 'fastify';
import { z } from 'zod';
import { problemSchema } from '../api/problems.ts';
import { SCHEMA_NAMES } from '../api/schemas.ts';
import { NDJSON_MEDIA_TYPE, NPY_HEADERS, NPY_MEDIA_TYPE, READ_AS_HEADER } from '../common/names.ts';
import { type ErrorCode, PROBLEM_MEDIA_TYPE, PROBLEMS } from '../common/problems.ts';
import { VERSION } from '../version.ts';
import { ARRAY_FORMS } from './body/headers.ts';
import { type Example, type Examples, MATRIX, PLAN } from './examples.ts';
import { needsKey } from './plugins/authentication.ts';
import { REQUEST_ID } from './plugins/request-log.ts';
import { exampleProblem } from './problem-examples.ts';
import { operationsIn, serveSwaggerPage } from './swagger-page.ts';

const INTRODUCTION = `Approximate dot products with a proven error bound: |value − x·y| ≤ errorBound, always.

- The **tolerance** is the error that you allow, as a share of |x·y|.
- A **bin** holds the pairs xᵢ, yᵢ whose products are of about the same size.
- Each bin gets the lowest **precision** that the tolerance allows: \`quad\` (exact), \`double\`, \`single\`, \`half\`, or \`perforated\` (left out).

To begin, open a route and press *Try it out*, then *Execute*. Failures are problem documents (RFC 9457) with a stable \`code\`.

[The explorer](/) draws all this. The method is from [the QDOT paper](https://arxiv.org/abs/2105.00115). For generators there is [the OpenAPI document](/openapi.json).`;

const TAGS = {
  'Dot product': 'A value, its bound and its breakdown',
  'Stored matrices': 'Store once, use often. Needs `QDOT_DATA_DIR`',
  Solvers: 'A whole solve beside a stored matrix',
  Shards: 'One dot product over many requests',
  Status: 'Probes, limits and metrics',
};

/** What the document says of a route. */
export interface Operation {
  method: 'GET' | 'POST' | 'DELETE';
  url: string;
  operationId: string;
  tag: keyof typeof TAGS;
  summary: string;
  description?: string;
  /** Has the route refuse with `storage_off`, before all else, where the service stores no matrices. */
  usesStorage?: true;
  /** Has the route refuse a body that a page of another origin sends with no preflight. */
  writes?: true;
  examples?: Examples;
  options?: z.ZodObject;
  /** A route with a `form` takes files too, in every body form. */
  body?: { json: z.ZodType; form?: z.ZodType; mayBeEmpty?: true };
  reply: {
    description: string;
    /** None gives 204. */
    schema?: z.ZodType;
    /** JSON by default. */
    mediaType?: string;
    /** The media types of a reply that is a file, and has no schema. */
    files?: string[];
    /** The array that `Accept: application/x-npy` gives, and the fields that then go in headers. */
    npy?: { holds: string; fields: readonly (keyof typeof NPY_HEADERS)[] };
    /** Whether `Accept: application/x-ndjson` gives lines of progress before the result. */
    streams?: true;
  };
  /** The statuses of its refusals, beside those for a key or for storage. */
  problems?: number[];
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Pages and their files have none, and are left out of the document. */
    operation?: Operation;
  }
}

type JsonSchema = z.core.JSONSchema.BaseSchema;

const BINARY = { type: 'string', format: 'binary' };
const text = (description: string, more: object = {}): object => ({ type: 'string', description, ...more });
const ID_HEADER = {
  'X-Request-Id': text("The id on the request's log line: the caller's own, or else a new one.", {
    pattern: REQUEST_ID.source,
  }),
};
const HEADER_MEANINGS: Record<keyof typeof NPY_HEADERS, string> = {
  toleranceMet: "`true` if every row's bound proves the tolerance, and else `false`.",
  rowsByBits:
    'JSON that counts the rows by the widest form read. A search counts a row once for each query, and its counts may vary.',
  backend: '`cpu` or `cuda`.',
  result: "The reply's other fields as JSON, except for any `history`.",
};
const ASK_READING = {
  [READ_AS_HEADER]: text('`true` asks how each array was read, and `numbers` also for its first three.'),
};
const STREAM_MEANING =
  ' With `Accept: application/x-ndjson`, a line `{iteration, residual}` at least every second, and then `{result}`, whose x is the base64 of its float64 bytes, or `{problem}`. The example shows that last line.';

/** Call before the routes are added. */
export function serveDocs(app: FastifyInstance, hasKeys: boolean): void {
  const apiKey = {
    type: 'http',
    scheme: 'bearer',
    description: 'One of `QDOT_API_KEYS`, where that is set.',
  } as const;
  const bodies = new Map<string, object>();
  app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'qdot',
        version: VERSION,
        description: INTRODUCTION,
      },
      servers: [{ url: '/', description: 'This service' }],
      security: [],
      tags: Object.entries(TAGS).map(([name, description]) => ({ name, description })),
      components: {
        schemas: Object.fromEntries(
          [...SCHEMA_NAMES].map(([schema, name]) => [name, jsonSchema(schema) as object]),
        ),
        securitySchemes: { apiKey },
      },
    },
    transform({ route: { config }, url }) {
      if (!config?.operation) return { url, schema: { hide: true } };
      const { operationId, body, examples } = config.operation;
      if (body) bodies.set(operationId, { required: !body.mayBeEmpty, content: bodiesOf(body, examples) });
      return { url, schema: schemaOf(config.operation) };
    },
    // Bodies go in last, since the plugin would drop their examples and mark them all as required.
    transformObject(built) {
      const document = (built as { openapiObject: object }).openapiObject;
      for (const operation of operationsIn(document))
        if (bodies.has(operation.operationId)) operation.requestBody = bodies.get(operation.operationId);
      return document;
    },
  });
  serveSwaggerPage(app, hasKeys);
  app.get('/openapi.json', () => app.swagger());
}

function schemaOf(operation: Operation): FastifySchema {
  const { url, operationId, tag, summary, description, usesStorage, options, body, reply } = operation;
  const problems = [
    ...(operation.problems ?? []),
    ...(usesStorage ? [403, 404] : []),
    ...(needsKey(url) ? [401] : []),
  ];
  const id = text('From storing the matrix.', { examples: [matrixIdOf(operation)] });
  return {
    operationId,
    tags: [tag],
    summary,
    description,
    // The empty requirement makes the key optional, as it is in a service that has none.
    security: needsKey(url) ? [{ apiKey: [] }, {}] : undefined,
    params: url.includes(':id') ? { type: 'object', properties: { id } } : undefined,
    querystring: options && queryOf(options),
    headers: { type: 'object', properties: { ...ID_HEADER, ...(body?.form && ASK_READING) } },
    response: {
      [reply.schema || reply.files ? 200 : 204]: successOf(operation),
      ...Object.fromEntries(problems.map((status) => [status, refusalOf(status, operation)])),
    },
  };
}

function matrixIdOf({ url, options, examples }: Operation): string | undefined {
  return url.includes(':id') || options?.shape.matrices ? (examples?.matrixId ?? MATRIX.id) : undefined;
}

/** Only a required option has an example, since Swagger UI sends whatever has one. */
function queryOf(options: z.ZodObject): JsonSchema {
  const query = jsonSchema(options);
  for (const [name, example] of Object.entries({ matrices: MATRIX.id, plan: PLAN }))
    if (query.required?.includes(name))
      Object.assign(query.properties?.[name] ?? {}, { examples: [example] });
  return query;
}

/** One part of each example that has it. A route with several names them, so that a request and its reply pair up. */
function shown(examples: Examples | undefined, partOf: (example: Example) => unknown): object {
  const calls = Object.entries(examples?.calls ?? {});
  const parts = calls
    .map(([name, call]) => [name, { summary: call.summary, value: partOf(call) }] as const)
    .filter(([, { value }]) => value !== undefined);
  return calls.length > 1 ? { examples: Object.fromEntries(parts) } : { example: parts[0]?.[1].value };
}

function bodiesOf({ json, form }: NonNullable<Operation['body']>, examples: Examples | undefined): object {
  const content: Record<string, object> = {
    'application/json': { schema: reference(json), ...shown(examples, (call) => call.json) },
  };
  if (!form) return content;
  content['multipart/form-data'] = { schema: reference(form) };
  for (const type of ARRAY_FORMS.keys()) {
    content[type] ??= type.startsWith('text/')
      ? {
          schema: { type: 'string' },
          ...shown(examples, ({ csv }) => csv?.replaceAll(',', type === 'text/csv' ? ',' : '\t')),
        }
      : { schema: BINARY };
  }
  return content;
}

function successOf({ body, reply, examples }: Operation): object {
  const { description, schema, mediaType = 'application/json', npy, streams } = reply;
  const headers: Record<string, object> = { ...ID_HEADER };
  if (reply.files)
    return {
      description,
      headers,
      content: Object.fromEntries(reply.files.map((type) => [type, { schema: BINARY }])),
    };
  if (!schema) return { description, headers, type: 'null' };
  const content: Record<string, object> = {
    [mediaType.split(';', 1)[0] as string]: {
      schema: reference(schema),
      ...shown(examples, (call) => call.reply),
    },
  };
  if (body) headers['Server-Timing'] = text('Milliseconds in `receive`, `queue`, `select` and `compute`.');
  if (body?.form)
    headers[READ_AS_HEADER] = text('If asked for: a JSON object, with a line on how each array was read.');
  if (!npy) return { description, headers, content };
  for (const field of npy.fields) headers[NPY_HEADERS[field]] = text(HEADER_MEANINGS[field]);
  content[NPY_MEDIA_TYPE] = { schema: BINARY };
  if (streams) content[NDJSON_MEDIA_TYPE] = { schema: { type: 'string' }, ...shown(examples, lastLineOf) };
  return {
    description: `${description} With \`Accept: ${NPY_MEDIA_TYPE}\`, ${npy.holds}.${streams ? STREAM_MEANING : ''}`,
    headers,
    content,
  };
}

function lastLineOf({ reply }: Example): string {
  const { x, ...fields } = reply as { x: number[] };
  const bytes = Buffer.from(Float64Array.from(x).buffer);
  return `${JSON.stringify({ result: { x: bytes.toString('base64'), ...fields } })}\n`;
}

function refusalOf(status: number, operation: Operation): object {
  const { url, options, examples } = operation;
  const codes = (Object.keys(PROBLEMS) as ErrorCode[]).filter((code) => PROBLEMS[code].status === status);
  const list = codes.map((code) => `- \`${code}\`: ${PROBLEMS[code].title}.`).join('\n');
  const mistake = status === 422 ? examples?.mistake : undefined;
  const optionNames = Object.keys(options?.shape ?? {});
  const example =
    mistake?.problem ?? exampleProblem(status, { url, optionNames, matrixId: matrixIdOf(operation) });
  return {
    description: mistake ? `${list}\n\nThe example answers \`${JSON.stringify(mistake.json)}\`.` : list,
    headers: ID_HEADER,
    content: { [PROBLEM_MEDIA_TYPE]: { schema: reference(problemSchema), example } },
  };
}

function reference(schema: z.ZodType): JsonSchema {
  const name = SCHEMA_NAMES.get(schema);
  return name ? { $ref: `#/components/schemas/${name}` } : jsonSchema(schema);
}

/** The schema as input, so that a field with a default is optional and a reply may gain fields. */
function jsonSchema(schema: z.ZodType): JsonSchema {
  return z.toJSONSchema(schema, {
    io: 'input',
    override: ({ jsonSchema: node }) => {
      // zod's bounds on every integer tell a reader nothing.
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
      // Generators make a field with a default required, and Swagger UI sends a default where the user gave none.
      if (node.default !== undefined) node.description = `${node.description} Default: \`${node.default}\`.`;
      delete node.default;
    },
  });
}
