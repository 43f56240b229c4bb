import fc from 'fast-check';
import { expect, test } from 'vitest';
import { QdotError } from '../../src/common/errors.ts';
import { PartFinder } from '../../src/http/body/multipart.ts';
import { Sink } from '../../src/http/body/upload.ts';
import { SEED } from '../support/samples.ts';

const TYPE = 'multipart/form-data; boundary=b0';

function partsOf(body: Uint8Array | string, chunkBytes = 3, contentType = TYPE) {
  const bytes = Buffer.from(body);
  // The lease is longer than the body, and holds what looks like the end of an earlier one.
  const sink = new Sink(Buffer.alloc(bytes.length + 64, '--\r\n--b0--'));
  const finder = new PartFinder(PartFinder.delimiterOf(contentType), sink);
  for (let at = 0; at < bytes.length; at += chunkBytes) {
    sink.append(bytes.subarray(at, at + chunkBytes));
    finder.search();
  }
  return [...finder.parts()].map(([name, part]) => [
    name,
    part.fileName,
    Buffer.from(part.bytes).toString('latin1'),
  ]);
}

test("a form that Node's own encoder wrote comes apart as it went in, however it is chunked", async () => {
  const content = fc.array(fc.constantFrom('\r\n', '--', '\r\n--', '\r\n\r\n', '\xff', '\0', 'a'), {
    maxLength: 12,
  });
  const names = fc.uniqueArray(fc.constantFrom('x', 'y', 'größe', 'a b', 'a;b=c'), { minLength: 1 });
  const property = fc.asyncProperty(
    names,
    fc.infiniteStream(content),
    fc.integer({ min: 1, max: 300 }),
    async (chosen, contents, chunkBytes) => {
      const parts = chosen.map((name) => [name, `${name}.npy`, contents.next().value.join('')]);
      const form = new FormData();
      for (const [name, fileName, text] of parts)
        form.append(name, new File([Buffer.from(text, 'latin1')], fileName));
      const encoded = new Response(form);
      const type = encoded.headers.get('content-type');
      expect(partsOf(new Uint8Array(await encoded.arrayBuffer()), chunkBytes, type)).toEqual(parts);
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 150 });
});

test.each([
  [
    'a preamble and an epilogue',
    'hello\r\n--b0\r\nContent-Disposition: form-data; name="x"\r\n\r\n12\r\n--b0--\r\nbye',
    '12',
  ],
  ['padding, and a bare name', '--b0 \t\r\ncontent-disposition:form-data;name=x\r\n\r\n12\r\n--b0--', '12'],
  ['a folded header', '--b0\r\nContent-Disposition: form-data;\r\n name="x"\r\n\r\n12\r\n--b0--', '12'],
  ['headers with no content', '--b0\r\nContent-Disposition: form-data; name="x"\r\n\r\n--b0--', ''],
])('%s', (_, body, content) => {
  expect(partsOf(body)).toEqual([['x', undefined, content]]);
});

test('a body cut anywhere before its last dash is refused', () => {
  const body = '--b0\r\nContent-Disposition: form-data; name="x"\r\n\r\n12\r\n--b0--';
  for (let length = 0; length < body.length; length++) {
    expect(() => partsOf(body.slice(0, length)), `${length} bytes`).toThrow(QdotError);
  }
});

test('any arrangement of the pieces of a form gives parts or a refusal, whatever the chunks', () => {
  const pieces = [
    '--b0',
    '\r\n--b0',
    '--',
    '\r\n',
    '\r\n\r\n',
    '\r\nContent-Disposition: form-data; name=',
    'x',
    'y',
    '"',
    ';',
    '\\',
    '\xe9',
  ];
  const outcome = (body, chunkBytes) => {
    try {
      return partsOf(body, chunkBytes);
    } catch (error) {
      expect(error).toBeInstanceOf(QdotError);
      return error.message;
    }
  };
  const property = fc.property(
    fc.array(fc.constantFrom(...pieces), { maxLength: 30, size: 'max' }),
    (chosen) => {
      expect(outcome(chosen.join(''), 1)).toEqual(outcome(chosen.join(''), 1000));
    },
  );
  fc.assert(property, { seed: SEED, numRuns: 2000 });
});
