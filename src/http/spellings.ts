// The usual ways to write an option's value. What is not among them stays as it is, for the schema to refuse.

import type { z } from 'zod';

/** Number() alone would take 0x10. Fortran writes the exponent of a double with D, and a query turns + into a space. */
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+ ]?\d+)?$/;

/** Not `float`, which is 32 bits in C and 64 in NumPy; nor `f8`, which is 8 bytes or 8 bits. */
const SYNONYMS = new Map<string, string>(
  Object.entries({
    float64: ['f64', 'fp64', 'double', '<f8'],
    float32: ['f32', 'fp32', 'single', '<f4'],
    float16: ['f16', 'fp16', 'half', '<f2'],
    bfloat16: ['bf16'],
    text: ['csv', 'tsv', 'txt', 'json'],
  }).flatMap(([name, synonyms]) => synonyms.map((synonym): [string, string] => [synonym, name])),
);

export type Field = z.core.JSONSchema.BaseSchema;

/** The value that a query parameter or form field spells. */
export function valueOfText(text: string, field: Field): unknown {
  const word = text.trim().toLowerCase();
  if (field.type === 'number' || field.type === 'integer') {
    return DECIMAL.test(word) ? Number(word.replace(/[ed] ?/, 'e')) : text;
  }
  if (field.type === 'boolean' && (word === 'true' || word === 'false')) return word === 'true';
  return choiceOf(text, field);
}

/** The field's own spelling of a choice. */
export function choiceOf(value: unknown, field: Field): unknown {
  if (typeof value !== 'string' || !field.enum) return value;
  const word = value
    .trim()
    .toLowerCase()
    .replace(/^(np|numpy|torch)\./, '');
  return field.enum.find((choice) => choice === word || choice === SYNONYMS.get(word)) ?? value;
}
