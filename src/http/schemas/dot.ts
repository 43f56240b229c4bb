import { z } from 'zod';
import { DTYPES } from '../../engine/vector.ts';
import { FORMATS } from '../../formats/array.ts';
import { checkSelection, optionFields } from '../../qdot/options.ts';

const dtype = (description: string): z.ZodOptional<z.ZodType<(typeof DTYPES)[number]>> =>
  z.enum(DTYPES).optional().describe(description);

/** What settles a text file that could be read in two ways. */
export const textFields = {
  decimal: z
    .enum(['point', 'comma'])
    .optional()
    .describe('The decimal mark of text files, where they leave it in doubt.'),
  header: z
    .boolean()
    .optional()
    .describe('Whether text files have a line of column names, where they leave it in doubt.'),
  index: z
    .boolean()
    .optional()
    .describe('Whether the first column of text files labels the rows, and is left out.'),
};

/** How to find x and y in a body, for every route that takes a pair. */
export const pairFields = {
  dtype: dtype(
    'The type of raw little-endian bytes, which need it. Other formats do not, and must agree with it. Spellings such as `f32`, `bf16` and `double` are taken.',
  ),
  xDtype: dtype('`dtype` for the multipart part `x` alone.'),
  yDtype: dtype('`dtype` for the multipart part `y` alone.'),
  format: z
    .enum(FORMATS)
    .optional()
    .describe(
      'How to read every file of the request. Without it the content, file name and media type decide. `text` covers CSV, TSV and JSON files.',
    ),
  ...textFields,
  x: z
    .string()
    .default('x')
    .describe(
      'Query only: the .npz member, tensor, column or JSON key to use as x; in multipart, inside the part `x`.',
    ),
  y: z
    .string()
    .default('y')
    .describe('Query only: the same for y. `y=x` gives x·x from one vector, in any body.'),
};

export type PairOptions = z.output<z.ZodObject<typeof pairFields>>;

export const dotRequestSchema = z
  .strictObject({ ...optionFields, ...pairFields })
  .superRefine(checkSelection);

// The two below describe bodies for the OpenAPI document. src/formats checks elements, far faster than zod.

const numbers = (description: string): z.ZodType =>
  z.array(z.union([z.number(), z.array(z.unknown())])).describe(description);

export const dotJsonBodySchema = z.object({
  x: numbers(
    'The first vector. Each number is read as the nearest float64; nested arrays are flattened by rows.',
  ),
  y: numbers('The second vector, of the same length. Leave it out with `y=x`.').optional(),
  ...optionFields,
});

// No option is listed, since Swagger UI would send each one, blank or made up.
export const dotFormSchema = z
  .object({
    x: z
      .file()
      .describe(
        'The first vector: a .npy, .npz, safetensors, text, CSV or JSON file, or raw bytes with `dtype` or `xDtype`.',
      ),
    y: z.file().optional().describe('The second vector, in any of those formats. Leave it out with `y=x`.'),
  })
  .describe('Options may also be sent as form fields.');
