import { z } from 'zod';
import { optionFields } from '../../qdot/options.ts';
import { pairFields, textFields } from './dot.ts';

const fileFields = { dtype: pairFields.dtype, format: pairFields.format, ...textFields };

const member = (name: string): z.ZodDefault<z.ZodString> =>
  z
    .string()
    .default(name)
    .describe('Query only: the .npz member, tensor, column or JSON key to use, where there are several.');

export const columnsField = z
  .int()
  .min(1)
  .optional()
  .describe(
    'The length of a row. Raw bytes need it, a flat array is cut by it, and a grid must agree with it.',
  );

export const productFields = {
  tolerance: z
    .number()
    .min(0)
    .refine((tolerance) => tolerance < 1, { error: 'expected a number below 1' })
    .default(1e-6)
    .describe('The relative error allowed in each row, from 0 to below 1. 0 asks for correct rounding.'),
  absTolerance: optionFields.absTolerance.describe(
    'The absolute error allowed in each row. The looser of the two tolerances applies.',
  ),
  backend: optionFields.backend,
};

export const storeRequestSchema = z.strictObject({
  columns: columnsField,
  ...fileFields,
  matrix: member('matrix'),
});
export const productRequestSchema = z.strictObject({ ...productFields, ...fileFields, x: member('x') });

export type FileOptions = z.output<z.ZodObject<typeof fileFields>>;

// The rest describe bodies and replies for the OpenAPI document.

const FILES = 'a .npy, .npz, safetensors, text, CSV or JSON file, or raw bytes';
const rowsOfNumbers = z.array(z.union([z.number(), z.array(z.number())]));

export const matrixJsonBodySchema = z.union([
  z.object({ matrix: rowsOfNumbers.describe('The rows, or one flat array.'), columns: columnsField }),
  rowsOfNumbers,
]);

export const matrixFormSchema = z.object({
  matrix: z.file().describe(`The matrix: ${FILES} with \`dtype\` and \`columns\`.`),
});

export const productJsonBodySchema = z.union([
  z.object({ x: z.array(z.number()).describe('The vector, as long as a row.'), ...productFields }),
  z.array(z.number()),
]);

export const productFormSchema = z.object({ x: z.file().describe(`The vector: ${FILES} with \`dtype\`.`) });

export const storedMatrixSchema = z.object({
  id: z.string().describe('The SHA-256 of the matrix as a canonical .npy file, in hexadecimal.'),
  rows: z.int().min(1).describe('The number of rows.'),
  columns: z.int().min(1).describe('The length of a row.'),
  dtype: z.enum(['float64', 'float32', 'float16']).describe('The type that it is kept in.'),
});

export const matrixListSchema = z.object({
  matrices: z.array(storedMatrixSchema).describe('The stored matrices, in order of id.'),
  damaged: z
    .array(z.string())
    .describe('The ids whose files were found damaged or unreadable. Describing one says why.'),
});

const rowsAt = (bits: number): z.ZodType<number> => z.int().min(0).describe(`The rows read at ${bits} bits.`);

export const productSchema = z.object({
  values: z.array(z.number()).describe('row·x for each row, approximately.'),
  errorBounds: z.array(z.number()).describe('For each row, |value − row·x| is at most this.'),
  toleranceMet: z.boolean().describe("Whether every row's bound proves the tolerance."),
  rowsByBits: z
    .object({ 16: rowsAt(16), 32: rowsAt(32), 64: rowsAt(64) })
    .describe('The rows by the widest form that was read.'),
  backend: z.enum(['cpu', 'cuda']).describe('Where it was computed.'),
});
