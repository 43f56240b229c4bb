// @fastify/swagger builds the OpenAPI document from the routes as they are registered. This gives it their schemas.

import swagger from '@fastify/swagger';
import type { FastifyInstance, FastifySchema } from 'fastify';
import { z } from 'zod';
import { EXAMPLE_MATRIX } from '../api/matrices.ts';
import { problemSchema } from '../api/problems.ts';
import { SCHEMA_NAMES } from '../api/schemas.ts';
import { NDJSON_MEDIA_TYPE, NPY_HEADERS, NPY_MEDIA_TYPE, READ_AS_HEADER } from '../common/names.ts';
import { type ErrorCode, PROBLEM_MEDIA_TYPE, PROBLEMS, problemOf } from '../common/problems.ts';
import { VERSION } from '../version.ts';
import { ARRAY_FORMS } from './body/headers.ts';
import { needsKey } from './plugins/authentication.ts';
import { REQUEST_ID } from './plugins/request-log.ts';
import { serveSwaggerPage } from './swagger-page.ts';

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
  /** The example of `:id`, where that is not the usual matrix. */
  exampleId?: string;
  options?: z.ZodObject;
  /** A route with `files` takes every body form. `csv` is its example of text. */
  body?: { json: z.ZodType; files?: { form: z.ZodType; csv?: string }; mayBeEmpty?: true };
  reply: {
    description: string;
    /** None gives 204. */
    schema?: z.ZodType;
    example?: object;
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
const matrixId = (example: string = EXAMPLE_MATRIX.id): object =>
  text('From storing the matrix.', { examples: [example] });
const STREAM_MEANING =
  ' With `Accept: application/x-ndjson`, a line `{iteration, residual}` at least every second, and then `{result}`, whose x is the base64 of its float64 bytes, or `{problem}`.';

/** Call before the routes are added. */
export function serveDocs(app: FastifyInstance): void {
  const apiKey = {
    type: 'http',
    scheme: 'bearer',
    description: 'One of `QDOT_API_KEYS`, where that is set.',
  } as const;
  app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'qdot',
        version: VERSION,
        description:
          'Approximate dot products with a proven error bound: |value − x·y| ≤ errorBound, always. ' +
          'Failures are problem documents (RFC 9457) with a stable `code`.',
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
    transform: ({ route: { config }, url }) => ({
      url,
      schema: config?.operation ? schemaOf(config.operation) : { hide: true },
    }),
  });
  serveSwaggerPage(app);
  app.get('/openapi.json', () => app.swagger());
}

function schemaOf(operation: Operation): FastifySchema {
  const { url, operationId, tag, summary, description, usesStorage, options, body, reply } = operation;
  const problems = [
    ...(operation.problems ?? []),
    ...(usesStorage ? [403, 404] : []),
    ...(needsKey(url) ? [401] : []),
  ];
  return {
    operationId,
    tags: [tag],
    summary,
    description,
    // The empty requirement makes the key optional, as it is in a service that has none.
    security: needsKey(url) ? [{ apiKey: [] }, {}] : undefined,
    params: url.includes(':id')
      ? { type: 'object', properties: { id: matrixId(operation.exampleId) } }
      : undefined,
    querystring: options && jsonSchema(options),
    headers: { type: 'object', properties: { ...ID_HEADER, ...(body?.files && ASK_READING) } },
    body: body && { content: bodiesOf(body) },
    response: {
      [reply.schema || reply.files ? 200 : 204]: successOf(operation),
      ...Object.fromEntries(problems.map((status) => [status, refusalOf(status)])),
    },
  };
}

function bodiesOf({ json, files }: NonNullable<Operation['body']>): object {
  const content: Record<string, object> = { 'application/json': { schema: reference(json) } };
  if (!files) return content;
  content['multipart/form-data'] = { schema: reference(files.form) };
  for (const type of ARRAY_FORMS.keys()) {
    const example = files.csv?.replaceAll(',', type === 'text/csv' ? ',' : '\t');
    content[type] ??= {
      schema: type.startsWith('text/') ? { type: 'string', examples: example && [example] } : { ...BINARY },
    };
  }
  return content;
}

function successOf({ body, reply }: Operation): object {
  const { description, schema, example, mediaType = 'application/json', npy, streams } = reply;
  const headers: Record<string, object> = { ...ID_HEADER };
  if (reply.files)
    return {
      description,
      headers,
      content: Object.fromEntries(reply.files.map((type) => [type, { schema: BINARY }])),
    };
  if (!schema) return { description, headers, type: 'null' };
  const content: Record<string, object> = {
    [mediaType.split(';', 1)[0] as string]: { schema: reference(schema), example },
  };
  if (body) headers['Server-Timing'] = text('Milliseconds in `receive`, `queue`, `select` and `compute`.');
  if (body?.files)
    headers[READ_AS_HEADER] = text('If asked for: a JSON object, with a line on how each array was read.');
  if (!npy) return { description, headers, content };
  for (const field of npy.fields) headers[NPY_HEADERS[field]] = text(HEADER_MEANINGS[field]);
  content[NPY_MEDIA_TYPE] = { schema: BINARY };
  if (streams) content[NDJSON_MEDIA_TYPE] = { schema: { type: 'string' } };
  return {
    description: `${description} With \`Accept: ${NPY_MEDIA_TYPE}\`, ${npy.holds}.${streams ? STREAM_MEANING : ''}`,
    headers,
    content,
  };
}

function refusalOf(status: number): object {
  const codes = (Object.keys(PROBLEMS) as ErrorCode[]).filter((code) => PROBLEMS[code].status === status);
  const example = problemOf(codes[0] as ErrorCode, 'expected …, received …');
  return {
    description: codes.map((code) => `- \`${code}\`: ${PROBLEMS[code].title}.`).join('\n'),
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
