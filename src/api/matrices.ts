import { z } from 'zod';
import { columnsField, fileFields, memberField, optionFields } from './options.ts';
import { backendField, count, fileField, named, rowsField } from './schemas.ts';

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
  selection: z
    .enum(['budget', 'exact'])
    .optional()
    .describe(
      '`budget`, the default, proves the tolerance. `exact` rounds every row correctly, with half an ulp for its bound.',
    ),
  backend: optionFields.backend,
};

const MAX_NAME_LENGTH = 200;
const layoutField = z.enum(['dense', 'sparse']);

export const holdFields = {
  columns: columnsField,
  layout: layoutField
    .optional()
    .describe(
      '`sparse` keeps only the non-zero entries. It is the default only for a sparse file that is too large when dense.',
    ),
};
export const storeFields = {
  ...holdFields,
  name: z
    .string()
    .refine((name) => new RegExp(`^(?=.*\\S)\\P{Cs}{1,${MAX_NAME_LENGTH}}$`, 'su').test(name), {
      error: `expected 1 to ${MAX_NAME_LENGTH} characters, not all blank`,
    })
    .optional()
    .describe(`Up to ${MAX_NAME_LENGTH} characters, shown in lists.`),
};

export const storeRequestSchema = z.strictObject({
  ...storeFields,
  keepLabels: z
    .boolean()
    .optional()
    .describe("Stores a string for each row: those given as `labels`, or else the file's own words or ids."),
  ...fileFields,
  matrix: memberField('matrix'),
});
export const productRequestSchema = z.strictObject({ ...productFields, ...fileFields, x: memberField('x') });

export const pageFields = {
  limit: z.int().min(1).optional().describe('The most matrices to list. All of them by default.'),
  after: z
    .string()
    .regex(/^[0-9a-f]{64}$/, { error: "expected a matrix's id" })
    .optional()
    .describe('Lists only the ids above this one, which need not be stored.'),
};
export const listRequestSchema = z.strictObject(pageFields);

export const pickRequestSchema = z.strictObject({
  rows: z
    .string()
    .regex(/^\s*\d{1,15}\s*(,\s*\d{1,15}\s*)*$/, { error: 'expected row numbers with commas between' })
    .transform((list) => list.split(',').map(Number))
    .optional()
    .describe('The rows to give, counted from 0, in this order, such as `3,5,8`. All of them by default.'),
});

export const matrixJsonBodySchema = named(
  'MatrixJsonBody',
  z.union([
    z.object({
      matrix: rowsField.describe('The rows, or one flat array.'),
      labels: z.array(z.string()).optional().describe('A label for each row, with `keepLabels`.'),
      ...storeFields,
      keepLabels: storeRequestSchema.shape.keepLabels,
    }),
    rowsField,
  ]),
);
export const matrixFormSchema = named(
  'MatrixForm',
  z.object({
    matrix: fileField('The matrix'),
    labels: z.file().optional().describe('With `keepLabels`: a JSON list, or a label on each line.'),
  }),
);

export const productJsonBodySchema = named(
  'ProductJsonBody',
  z.union([
    z.object({ x: z.array(z.number()).describe('The vector, as long as a row.'), ...productFields }),
    z.array(z.number()),
  ]),
);
export const productFormSchema = named('ProductForm', z.object({ x: fileField('The vector') }));

export const storedMatrixSchema = named(
  'StoredMatrix',
  z.object({
    id: z
      .string()
      .describe(
        'The SHA-256 of its file, which for a dense matrix with no name or labels is a canonical .npy file.',
      ),
    rows: z.int().min(1).describe('The number of rows.'),
    columns: z.int().min(1).describe('The length of a row.'),
    dtype: z.enum(['float64', 'float32', 'float16']).describe('The type that it is kept in.'),
    layout: layoutField.describe('Whether all elements are kept, or only the non-zero entries.'),
    entries: count('The non-zero entries of a sparse matrix.').optional(),
    name: z.string().optional().describe('The name that it was stored with.'),
    labelled: z.boolean().optional().describe('Present, and true, where its rows have labels.'),
  }),
);

export const labelsSchema = named(
  'Labels',
  z.object({ labels: z.array(z.string()).describe('The label of each row that was asked for.') }),
);

export const matrixListSchema = named(
  'MatrixList',
  z.object({
    matrices: z.array(storedMatrixSchema).describe('The stored matrices, in order of id.'),
    damaged: z
      .array(z.string())
      .describe('The ids whose files were found damaged or unreadable. Describing one says why.'),
    next: z.string().optional().describe('The `after` of the next page. The last page has none.'),
  }),
);

const rowsAt = (bits: number): z.ZodInt => count(`The rows read at ${bits} bits.`);

export const productSchema = named(
  'Product',
  z.object({
    values: z.array(z.number()).describe('row·x for each row, approximately.'),
    errorBounds: z.array(z.number()).describe('For each row, |value − row·x| is at most this.'),
    toleranceMet: z.boolean().describe("Whether every row's bound proves the tolerance."),
    rowsByBits: z
      .object({ 16: rowsAt(16), 32: rowsAt(32), 64: rowsAt(64) })
      .describe('The rows by the widest form that was read.'),
    backend: backendField,
  }),
);

export type StoredMatrix = z.infer<typeof storedMatrixSchema>;
export type ProductOptions = z.output<z.ZodObject<typeof productFields>>;
export type StoreRequest = z.output<typeof storeRequestSchema>;
export type MatrixList = z.infer<typeof matrixListSchema>;
export type ProductReply = z.infer<typeof productSchema>;
