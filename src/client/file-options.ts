type Dtype = 'float64' | 'float32' | 'float16' | 'bfloat16';

/** How to find x and y in files. */
export interface FileOptions {
  /** The type of raw little-endian bytes, which need it. Any other file must agree with it. */
  dtype?: Dtype | undefined;
  /** `dtype` for the first of two files. */
  xDtype?: Dtype | undefined;
  /** `dtype` for the second of two files. */
  yDtype?: Dtype | undefined;
  /** How to read the files, where their content and names should not decide. */
  format?: 'raw' | 'text' | 'npy' | 'npz' | 'safetensors' | undefined;
  /** The decimal mark of text files, where they leave it in doubt. */
  decimal?: 'point' | 'comma' | undefined;
  /** Whether text files have a line of column names, where they leave it in doubt. */
  header?: boolean | undefined;
  /** Whether the first column of text files labels the rows, and is left out. */
  index?: boolean | undefined;
  /** The member, tensor or column to use as x. */
  x?: string | undefined;
  /** The member, tensor or column to use as y. */
  y?: string | undefined;
}

export const FILE_OPTIONS: readonly (keyof FileOptions)[] = [
  'dtype',
  'xDtype',
  'yDtype',
  'format',
  'decimal',
  'header',
  'index',
  'x',
  'y',
];
