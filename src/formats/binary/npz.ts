import type { Entry } from 'yauzl';
import type { ShapedArray } from '../../common/array.ts';
import { describe, describeNames } from '../../common/describe.ts';
import type { ArrayName } from '../../common/problems.ts';
import { invalidNpz, ZipArchive } from '../archives/zip.ts';
import type { DecodeContext } from '../context.ts';
import { isPicked, pickMembers, requireOneArray } from '../demand.ts';
import { refuseForeign } from '../detect/foreign.ts';
import { requireWithinBodyLimit } from '../expansion.ts';
import { type Numbers, numbersOf, signedIntegers } from '../sparse/entries.ts';
import { type ArrayRequests, requireStatedDtype } from '../wanted.ts';
import { MAX_DATA_OFFSET, type NpyRequest, readNpy, readNpyLayout, readNpyWord } from './npy.ts';
import { isSparse, readSparse, type SparseMembers } from './sparse-npz.ts';

/** Only the members in `requests` are inflated or checked. */
export async function readNpz(
  file: Uint8Array,
  requests: ArrayRequests,
  context: DecodeContext,
): Promise<ShapedArray[]> {
  const [first] = requests;
  const archive = await ZipArchive.open(file, first.name, context);
  const entries = arrayEntries(archive.entries, first.name);
  const readMember = async (entry: Entry, request: NpyRequest): Promise<ShapedArray> => {
    const npy = await archive.read(entry, request.name, MAX_DATA_OFFSET, (start) =>
      readNpyLayout(start, entry.uncompressedSize, request),
    );
    return readNpy(npy, request, context);
  };

  // A caller may still pick a member of a sparse matrix by its name, such as `data`.
  if (
    isSparse(entries) &&
    requests.every((each) => !isPicked({ requests }, each) && !entries.has(each.member))
  ) {
    requireOneArray({ requests }, 'a sparse matrix');
    const { name } = first;
    requireRoomFor([...entries.values()], context);
    const members: SparseMembers = {
      has: (member) => entries.has(member),
      numbers: (member) => readMember(entries.get(member) as Entry, { name }),
      integers: async (member) =>
        integersIn(await archive.read(entries.get(member) as Entry, name), name, context),
      word: async (member) => readNpyWord(await archive.read(entries.get(member) as Entry, name), name),
    };
    return [requireStatedDtype(await readSparse(members, first, context), first, 'a sparse matrix')];
  }

  const picked = pickMembers(withNamesByPlace(entries, requests), requests, 'a .npz member');
  requireRoomFor(
    picked.map(([, entry]) => entry),
    context,
  );
  const arrays: ShapedArray[] = [];
  for (const [request, entry] of picked) {
    const readAs = `the .npz member ${describe(entry.fileName)}`;
    arrays.push(
      requireStatedDtype({ ...(await readMember(entry, request)), readAs }, request, 'a .npz member'),
    );
  }
  return arrays;
}

/** Indices are read where they lie, since as floats they could take twice the room. */
async function integersIn(
  npy: Uint8Array,
  name: ArrayName,
  context: DecodeContext,
): Promise<Numbers & { type: string }> {
  const { type, bigEndian, fortranOrder, dataOffset } = readNpyLayout(npy, npy.length, { name });
  if (bigEndian || fortranOrder || !/^int(32|64)$/.test(type.name))
    return { ...numbersOf(await readNpy(npy, { name }, context)), type: type.name };
  return { ...signedIntegers(npy.subarray(dataOffset), type.size), type: type.name };
}

function requireRoomFor(entries: readonly Entry[], context: DecodeContext): void {
  const total = entries.reduce((bytes, entry) => bytes + entry.uncompressedSize, 0);
  requireWithinBodyLimit(total, '.npz members', context);
}

/** numpy.savez(file, x, y) calls the two arrays arr_0 and arr_1. */
function withNamesByPlace(entries: Map<string, Entry>, requests: ArrayRequests): Map<string, Entry> {
  const [x, y] = [entries.get('arr_0'), entries.get('arr_1')];
  const wantsPair = requests.map(({ member }) => member).join() === 'x,y' && requests[0].name === 'x';
  return x && y && entries.size === 2 && wantsPair ? new Map(Object.entries({ x, y })) : entries;
}

/** Lists the arrays under the names that numpy.load gives them. */
function arrayEntries(entries: readonly Entry[], name: ArrayName): Map<string, Entry> {
  const arrays = new Map<string, Entry>();
  for (const entry of entries) {
    const { fileName } = entry;
    // The Finder puts each file's attributes under __MACOSX.
    if (!fileName.endsWith('.npy') || fileName.startsWith('__MACOSX/')) continue;
    const member = fileName.slice(0, -'.npy'.length);
    if (arrays.has(member))
      throw invalidNpz(name, `expected the member ${describe(member)} once, received it again`);
    arrays.set(member, entry);
  }
  if (arrays.size > 0) return arrays;
  const fileNames = entries.map(({ fileName }) => fileName);
  for (const fileName of fileNames) refuseForeign('member', fileName, name);
  const advice = fileNames.length > 0 ? '; extract the file from it first' : '';
  throw invalidNpz(name, `expected .npy files in the archive, received ${describeNames(fileNames)}${advice}`);
}
