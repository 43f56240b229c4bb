import { formatNumber } from '../common/describe.ts';

const MAY_HOLD_LONG_INTEGER = /[:,[]-?\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[-+.\de]*/g;

/** JSON.stringify, but with an exponent from 2^53 up. A replacer could not do it, and would slow every reply. */
export function serialize(document: unknown): string {
  const json = JSON.stringify(document);
  if (!MAY_HOLD_LONG_INTEGER.test(json)) return json;
  return json.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? token : formatNumber(Number(token)),
  );
}
