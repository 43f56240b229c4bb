import { MIMEType } from 'node:util';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';

export const MAX_PART_HEADER_BYTES = 16_384;
const PLAIN_ENCODINGS = ['7bit', '8bit', 'binary'];

export interface PartHeaders {
  name: string;
  fileName: string | undefined;
  mediaType: string;
  /** The bytes before the part's content. */
  length: number;
}

/** `head` starts right after a boundary. */
export function readPartHeaders(head: Buffer): PartHeaders {
  const end = head.indexOf('\r\n\r\n');
  const [padding, ...lines] = head.toString('latin1', 0, Math.max(end, 0)).split(/\r\n(?![ \t])/);
  if (end < 0 || padding?.trim()) {
    throw new QdotError(
      'malformed_body',
      `expected a line end and at most ${MAX_PART_HEADER_BYTES} bytes of headers after each boundary, ` +
        `received ${describe(head.toString('latin1', 0, 60))}; the boundary must not occur in a part`,
    );
  }
  const header = (name: string): string | undefined =>
    lines
      .find((line) => line.toLowerCase().startsWith(`${name}:`))
      ?.slice(name.length + 1)
      .replaceAll('\r\n', '')
      .trim();

  // A disposition's parameters have the grammar of a media type's.
  const { params } = new MIMEType(`part/part;${header('content-disposition') ?? ''}`);
  const name = asUtf8(params.get('name'));
  if (!name) throw new QdotError('malformed_body', 'expected a name for each part, received one with none');
  const encoding = header('content-transfer-encoding')?.toLowerCase();
  if (encoding !== undefined && !PLAIN_ENCODINGS.includes(encoding)) {
    throw new QdotError(
      'unsupported_media_type',
      `expected no Content-Transfer-Encoding for the part ${describe(name)}, received ${describe(encoding)}`,
    );
  }
  const compression = header('content-encoding')?.toLowerCase();
  if (compression !== undefined && compression !== 'identity') {
    throw new QdotError(
      'unsupported_media_type',
      `expected no Content-Encoding for the part ${describe(name)}, received ${describe(compression)}`,
    );
  }
  return {
    name,
    fileName: asUtf8(params.get('filename') ?? params.get('filename*')),
    mediaType: header('content-type')?.split(';', 1)[0]?.trim().toLowerCase() || 'text/plain',
    length: end + 4,
  };
}

function asUtf8(latin1: string | null): string | undefined {
  return latin1 === null ? undefined : Buffer.from(latin1, 'latin1').toString();
}
