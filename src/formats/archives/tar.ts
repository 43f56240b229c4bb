// The Matrix Market files in a tar archive, which is how the SuiteSparse collection ships a matrix.

import { QdotError } from '../../common/errors.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { pickMembers } from '../demand.ts';
import type { ArrayRequest, ArrayRequests } from '../wanted.ts';

const BLOCK = 512;
const MAX_MEMBERS = 10_000;
const MAX_PATH_BYTES = 4096;
/** The Finder adds a file of attributes whose name begins with "._". */
const MARKET_PATH = /(?:^|\/)(?!\._)([^/]+)\.mtx$/i;

export function isTar(file: Buffer): boolean {
  return file[257] === 0x75 && /^ustar[ \0]/.test(file.toString('latin1', 257, 263));
}

/** Gives a file for each request, or none where the archive has no .mtx file. The matrix is named like its folder. */
export async function pickFromTar(
  archive: Uint8Array,
  requests: ArrayRequests,
  context: DecodeContext,
): Promise<[ArrayRequest, { path: string; bytes: Uint8Array }][]> {
  const files = (await filesIn(bufferOf(archive), requests[0], context)).filter(({ stem }) => stem);
  if (files.length === 0) return [];
  const uses = new Map<string, number>();
  for (const { stem } of files) uses.set(stem, (uses.get(stem) ?? 0) + 1);
  const members = new Map(files.map((file) => [uses.get(file.stem) === 1 ? file.stem : file.path, file]));
  for (const { name, member } of requests) {
    const [meant, another] = files.filter(({ path, stem }) =>
      member === name
        ? name === 'matrix' && path.split('/').at(-2) === stem
        : path === member || `${stem}.mtx` === member,
    );
    if (meant && !another) members.set(member, meant);
  }
  return pickMembers(members, requests, 'a .mtx file');
}

async function filesIn(
  archive: Buffer,
  { name }: ArrayRequest,
  context: DecodeContext,
): Promise<{ path: string; stem: string; bytes: Uint8Array }[]> {
  const invalid = (fault: string): QdotError =>
    new QdotError('invalid_input', `${name} is not in a valid tar archive: ${fault}`, { vector: name });
  const files: Awaited<ReturnType<typeof filesIn>> = [];
  let longPath: string | undefined;
  for (let at = 0, count = 0; at < archive.length && archive[at] !== 0; count++) {
    if (count === MAX_MEMBERS) throw invalid(`expected at most ${MAX_MEMBERS} members`);
    const header = archive.subarray(at, at + BLOCK);
    const text = (start: number, length: number): string => textOf(header.subarray(start, start + length));
    const octal = (start: number, length: number): number => Number(`0o${text(start, length).trim()}`);
    // The checksum counts its own field as spaces.
    const sum = header.reduce((total, byte, place) => total + (place >= 148 && place < 156 ? 32 : byte), 0);
    if (at === 0 && sum !== octal(148, 8)) break;
    if (sum !== octal(148, 8)) throw invalid(`the header at byte ${at} fails its checksum`);
    const size = octal(124, 12);
    const bytes = archive.subarray(at + BLOCK, at + BLOCK + size);
    if (bytes.length !== size) throw invalid(`expected a member of ${size} bytes, received ${bytes.length}`);
    const type = text(156, 1);
    // GNU's headers have other fields where POSIX has the folder.
    const folder = text(257, 6) === 'ustar' ? text(345, 155) : '';
    const path = longPath ?? (folder ? `${folder}/${text(0, 100)}` : text(0, 100));
    if (type === '' || type === '0') files.push({ path, stem: MARKET_PATH.exec(path)?.[1] ?? '', bytes });
    // A path that is too long for its header comes in a member before it.
    const note = textOf(bytes.subarray(0, type === 'L' || type === 'x' ? MAX_PATH_BYTES : 0));
    longPath = type === 'L' ? note : /^\d+ path=(.*)$/m.exec(note)?.[1];
    at += BLOCK * (1 + Math.ceil(size / BLOCK));
    await context.reserveHeap(BLOCK + 2 * path.length);
    await context.pause();
  }
  return files;
}

function textOf(field: Buffer): string {
  return field.toString().split('\0', 1)[0] as string;
}
