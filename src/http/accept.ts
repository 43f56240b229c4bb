/** Splits at commas and semicolons, except inside a quoted parameter. */
const RANGES = /(?:"(?:[^"\\]|\\.)*"|[^,"])+/g;
const FIELDS = /(?:"(?:[^"\\]|\\.)*"|[^;"])+/g;

/**
 * Whether an Accept header (RFC 9110) puts `type` above `usual`: by weight, and at equal weights by naming it
 * more exactly.
 */
export function prefers(accept: string | undefined, type: string, usual: string): boolean {
  const weights = new Map<string, number>();
  for (const range of accept?.toLowerCase().match(RANGES) ?? []) {
    const [name = '', ...parameters] = (range.match(FIELDS) ?? []).map((field) => field.trim());
    weights.set(name, Number(parameters.find((field) => field.startsWith('q='))?.slice(2) ?? 1) || 0);
  }
  const [ours, theirs] = [rankOf(type, weights), rankOf(usual, weights)];
  if (ours.weight !== theirs.weight) return ours.weight > theirs.weight;
  return ours.weight > 0 && ours.vagueness < theirs.vagueness;
}

function rankOf(type: string, weights: ReadonlyMap<string, number>): { weight: number; vagueness: number } {
  const matches = [type, type.replace(/\/.*/, '/*'), '*/*'].map((range) => weights.get(range));
  const vagueness = matches.findIndex((weight) => weight !== undefined);
  return { weight: matches[vagueness] ?? 0, vagueness };
}
