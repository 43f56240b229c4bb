// Pieces that the schemas of several routes share.

import { z } from 'zod';
import { BACKENDS } from '../common/names.ts';

/** Generated clients import a schema by its name, so a name never changes. */
export const SCHEMA_NAMES = new Map<z.ZodType, string>();

/** Makes the schema a component of the OpenAPI document. */
export function named<Schema extends z.ZodType>(name: string, schema: Schema): Schema {
  SCHEMA_NAMES.set(schema, name);
  return schema;
}

export const count = (description: string): z.ZodInt => z.int().min(0).describe(description);

export const backendField = z.enum(BACKENDS).describe('The backend that computed the result.');

// Request bodies only have schemas for the OpenAPI document: src/formats checks elements, far faster than zod.
// A form's schema lists no option, since Swagger UI would send each one, blank or made up.

export const rowsField = z.array(z.union([z.number(), z.array(z.number())]));

export const fileField = (what: string): z.ZodFile =>
  z
    .file()
    .describe(
      `${what}: a .npy, .npz, safetensors, Parquet, .fvecs, Matrix Market, text, CSV or JSON file, or raw bytes with a dtype. It may be gzipped.`,
    );
