import { z } from 'zod';
import { DEFAULT_K, MAX_K, METRICS } from '../common/names.ts';
import { columnsField, fileFields, memberField, optionFields } from './options.ts';
import { backendField, fileField, named, rowsField } from './schemas.ts';

const MAX_MATRICES = 100;

export const searchFields = {
  k: z
    .int()
    .min(1)
    .max(MAX_K)
    .default(DEFAULT_K)
    .describe('How many rows to give for each query. Fewer rows give shorter lists.'),
  metric: z
    .enum(METRICS)
    .default('dot')
    .describe(
      '`dot` and `cosine` give the highest first. `l2`, the squared distance, gives the lowest first.',
    ),
  threshold: z
    .number()
    .optional()
    .describe('Only rows whose score is at least this, or under `l2` at most. `k` still caps a list.'),
  byRow: z
    .boolean()
    .default(false)
    .describe('The queries are the rows whose numbers `x` lists. Each is left out of its own list.'),
  backend: optionFields.backend,
  columns: columnsField.describe(
    'Cuts a flat array into rows of this length. Without it, a flat array is one row.',
  ),
};

/** A search's options once checked, which travel as one value. `columns` has by then given the queries their shape. */
export type SearchSettings = Omit<z.output<z.ZodObject<typeof searchFields>>, 'columns' | 'byRow'> & {
  byRow?: boolean | undefined;
};

/** A list of ids is taken too, as JSON and programs would give it. */
export const matricesField = z
  .preprocess(
    (ids) => (Array.isArray(ids) ? ids.join(',') : ids),
    z.string().transform((ids) => ids.split(',').map((id) => id.trim())),
  )
  .refine((ids) => ids.length <= MAX_MATRICES && !ids.includes(''), {
    error: `expected 1 to ${MAX_MATRICES} ids, separated by commas`,
  })
  .describe(
    `1 to ${MAX_MATRICES} stored ids, separated by commas. Their rows are numbered on from one to the next, from 0.`,
  );

export const searchRequestSchema = z.strictObject({
  matrices: matricesField,
  ...searchFields,
  ...fileFields,
  x: memberField('x'),
});

const ONLY = 'The row numbers to choose from, in any order. All rows by default.';
const EXCEPT = 'The row numbers to leave out, in any order.';

export const searchJsonBodySchema = named(
  'SearchJsonBody',
  z.union([
    z.object({
      x: rowsField.describe('One query, or a query in each row.'),
      only: z.array(z.int().min(0)).optional().describe(ONLY),
      except: z.array(z.int().min(0)).optional().describe(EXCEPT),
      ...searchFields,
    }),
    rowsField,
  ]),
);

export const searchFormSchema = named(
  'SearchForm',
  z.object({
    x: fileField('One query, or a query in each row'),
    only: z.file().optional().describe(ONLY),
    except: z.file().optional().describe(EXCEPT),
  }),
);

export const searchResultSchema = named(
  'SearchResult',
  z.object({
    rows: z
      .array(z.array(z.int().min(0)))
      .describe(
        'For each query, the best rows in order. Rows with equal scores are in order of their numbers.',
      ),
    scores: z.array(z.array(z.number())).describe('Their exact scores, correctly rounded to float64.'),
    labels: z
      .array(z.array(z.string().nullable()))
      .optional()
      .describe('Their labels, if any of the matrices has labels. A row of one that has none gets null.'),
    backend: backendField,
  }),
);

export type SearchResult = z.infer<typeof searchResultSchema>;
