import type { ShapedArray } from '../common/array.ts';
import { describeReading } from '../formats/wanted.ts';
import { serialize } from '../http/serialize.ts';

/** Escapes what a terminal would obey, such as ESC or a change of writing direction. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

/** JSON leaves some of those characters as they are, and reads their escapes back as the same text. */
export function printJson(document: unknown): void {
  process.stdout.write(`${printable(serialize(document))}\n`);
}

/** Bits of colour, where 1 is none. */
export function colourDepth(stream: NodeJS.WriteStream): number {
  return stream.isTTY && !process.env.NO_COLOR ? stream.getColorDepth() : 1;
}

/** `colour` is #rrggbb. Below 24 bits it becomes the nearest in xterm's 6×6×6 cube. */
export function paint(text: string, colour: string, depth: number): string {
  if (depth === 1 || text === '') return text;
  const channels = [...Buffer.from(colour.slice(1), 'hex')];
  const level = (value: number): number => (value < 48 ? 0 : Math.max(1, Math.round((value - 55) / 40)));
  const cube = 16 + channels.reduce((index, value) => 6 * index + level(value), 0);
  return `\x1b[38;${depth >= 24 ? `2;${channels.join(';')}` : `5;${cube}`}m${text}\x1b[39m`;
}

/** Lines of cells in columns, under a line of names. */
export function tableOf(names: readonly string[], rows: readonly (readonly string[])[]): string {
  const lines = [names, ...rows].map((cells) => cells.map(printable));
  const widths = names.map((_, column) =>
    lines.reduce((widest, cells) => Math.max(widest, cells[column]?.length ?? 0), 0),
  );
  return lines
    .map((cells) =>
      cells
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Says how a file was read. It goes to standard error, so that standard output holds only the result. */
export function reportReading({ label }: { label: string }, read: ShapedArray | string): void {
  const reading = typeof read === 'string' ? read : describeReading(read);
  process.stderr.write(`${printable(`${label}: read as ${reading}`)}\n`);
}
