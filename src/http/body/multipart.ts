// Finds the parts of a multipart body where it lies. A streaming parser would hand on pieces to be copied
// again, and search for boundaries in JavaScript.

import { MIMEType } from 'node:util';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import { findBytes } from '../../engine/memory.ts';
import type { InputFile } from '../../formats/wanted.ts';
import { MAX_PART_HEADER_BYTES, readPartHeaders } from './part-headers.ts';

export const MAX_PARTS = 32;
/** RFC 2046 allows 70, and some clients go a little past it. */
const MAX_BOUNDARY_LENGTH = 200;
const SEARCH_SLICE_BYTES = 2 ** 20;
const LINE_END = '\r\n';

/** A body, as far as it has come. */
interface Received {
  readonly length: number;
  view(start?: number, end?: number): Uint8Array;
}

export class PartFinder {
  readonly #sink: Received;
  readonly #delimiter: Buffer;
  /** Where each delimiter starts. The first may open the body, and then has no line end before it. */
  readonly #starts: number[] = [];
  #searched: number = 0;

  constructor(delimiter: Buffer, sink: Received) {
    this.#delimiter = delimiter;
    this.#sink = sink;
  }

  static delimiterOf(contentType = ''): Buffer {
    const boundary = new MIMEType(contentType).params.get('boundary');
    if (!boundary || boundary.length > MAX_BOUNDARY_LENGTH) {
      throw malformed(
        `a boundary of 1 to ${MAX_BOUNDARY_LENGTH} characters`,
        describe(boundary ?? undefined),
      );
    }
    return Buffer.from(`${LINE_END}--${boundary}`, 'latin1');
  }

  /** Call after each write to the sink, while the new bytes are in the cache. */
  search(): void {
    const delimiter = this.#delimiter;
    if (this.#sink.length < delimiter.length) return;
    const opening = delimiter.subarray(LINE_END.length);
    if (this.#searched === 0 && this.#view(0, opening.length).equals(opening)) this.#found(-LINE_END.length);
    for (;;) {
      const at = findBytes(this.#sink.view(this.#searched), delimiter);
      if (at < 0) break;
      this.#found(this.#searched + at);
    }
    this.#searched = Math.max(this.#searched, this.#sink.length - delimiter.length + 1);
  }

  /** Views of every part, field or file, by name. */
  parts(): Map<string, InputFile> {
    const parts = new Map<string, InputFile>();
    for (const [index, start] of this.#starts.entries()) {
      const after = start + this.#delimiter.length;
      if (this.#view(after, after + 2).toString('latin1') === '--') return parts;
      const end = this.#starts[index + 1];
      if (end === undefined) break;
      // With no content, the next delimiter's line end may be the one that closes the headers.
      const head = this.#view(after, Math.min(end + LINE_END.length, after + MAX_PART_HEADER_BYTES));
      const { name, length, ...labels } = readPartHeaders(head);
      if (parts.has(name)) throw malformed(`the part ${describe(name)} once`, 'it again');
      parts.set(name, { bytes: this.#sink.view(after + length, end), ...labels });
    }
    throw malformed('a whole multipart body', 'one with no closing boundary');
  }

  #found(start: number): void {
    if (this.#starts.push(start) > MAX_PARTS + 1) throw malformed(`at most ${MAX_PARTS} parts`, 'more');
    this.#searched = start + this.#delimiter.length;
  }

  #view(start: number, end?: number): Buffer {
    const { buffer, byteOffset, length } = this.#sink.view(start, end);
    return Buffer.from(buffer, byteOffset, length);
  }
}

/** For a body that is whole already, as one that was compressed is. */
export async function partsOf(
  body: Uint8Array,
  delimiter: Buffer,
  pacer: { pause(): Promise<void> },
): Promise<Map<string, InputFile>> {
  const shown = {
    length: 0,
    view: (start: number = 0, end: number = body.length): Uint8Array =>
      body.subarray(start, Math.min(end, shown.length)),
  };
  const finder = new PartFinder(delimiter, shown);
  while (shown.length < body.length) {
    shown.length = Math.min(body.length, shown.length + SEARCH_SLICE_BYTES);
    finder.search();
    await pacer.pause();
  }
  return finder.parts();
}

function malformed(expected: string, received: string): QdotError {
  return new QdotError('malformed_body', `expected ${expected}, received ${received}`);
}
