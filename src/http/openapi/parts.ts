// The pieces of an OpenAPI document, made from zod schemas.

import { z } from 'zod';
import { type ErrorCode, QdotError } from '../../errors.ts';
import { dotResultSchema } from '../../qdot/result.ts';
import { PROBLEM_MEDIA_TYPE, PROBLEMS, problemOf } from '../problems.ts';
import { dotFormSchema, dotJsonBodySchema } from '../schemas/dot.ts';
import * as matrices from '../schemas/matrices.ts';
import { problemSchema } from '../schemas/problem.ts';
import {
  combineBodySchema,
  combineReplySchema,
  profileReplySchema,
  shardJsonBodySchema,
  sumReplySchema,
} from '../schemas/shards.ts';
import { healthSchema, infoSchema } from '../schemas/status.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const COMPONENTS = {
  DotJsonBody: dotJsonBodySchema,
  DotForm: dotFormSchema,
  DotResult: dotResultSchema,
  MatrixJsonBody: matrices.matrixJsonBodySchema,
  MatrixForm: matrices.matrixFormSchema,
  StoredMatrix: matrices.storedMatrixSchema,
  MatrixList: matrices.matrixListSchema,
  ProductJsonBody: matrices.productJsonBodySchema,
  ProductForm: matrices.productFormSchema,
  Product: matrices.productSchema,
  ShardJsonBody: shardJsonBodySchema,
  ShardProfile: profileReplySchema,
  ShardSum: sumReplySchema,
  CombineBody: combineBodySchema,
  ShardStep: combineReplySchema,
  Info: infoSchema,
  Health: healthSchema,
  Problem: problemSchema,
};

/** As input, so that a field with a default is optional and a reply may gain fields. */
function jsonSchema(schema: z.ZodType): JsonSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, {
    io: 'input',
    override: ({ jsonSchema: node }) => {
      // zod's bounds on every integer tell a reader nothing.
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
      // zod marks files with "binary", which is not an encoding that JSON Schema knows.
      delete node.contentEncoding;
    },
  });
  return rest;
}

export function componentSchemas(): Record<string, JsonSchema> {
  return Object.fromEntries(Object.entries(COMPONENTS).map(([name, schema]) => [name, jsonSchema(schema)]));
}

export function reference(name: keyof typeof COMPONENTS): { $ref: string } {
  return { $ref: `#/components/schemas/${name}` };
}

/** Defaults go in the text: Swagger UI would send them, and so contradict an option in the body. */
export function queryParameters(options: z.ZodObject): object[] {
  const { properties = {}, required = [] } = jsonSchema(options);
  return Object.entries(properties).map(([name, field]) => {
    const { description, default: fallback, ...schema } = field as JsonSchema;
    const text = fallback === undefined ? description : `${description} Default: \`${fallback}\`.`;
    return {
      name,
      in: 'query',
      description: text,
      schema,
      ...(required.includes(name) && { required: true }),
    };
  });
}

export function problemResponses(...statuses: number[]): Record<number, { description: string }> {
  return Object.fromEntries(statuses.map((status) => [status, problemResponse(status)]));
}

function problemResponse(status: number): { description: string; content: object } {
  const codes = (Object.keys(PROBLEMS) as ErrorCode[]).filter((code) => PROBLEMS[code].status === status);
  const example = problemOf(new QdotError(codes[0] as ErrorCode, 'expected …, received …'));
  return {
    description: codes.map((code) => `- \`${code}\`: ${PROBLEMS[code].title}.`).join('\n'),
    content: { [PROBLEM_MEDIA_TYPE]: { schema: reference('Problem'), example } },
  };
}
