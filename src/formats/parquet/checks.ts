// hyparquet makes room for whatever a count says, and reads an integer of any length. This walk comes first, and
// proves that what is counted is there.

export class Cursor {
  readonly bytes: Uint8Array;
  at: number = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  take(length: number): Uint8Array {
    this.skip(length);
    return this.bytes.subarray(this.at - length, this.at);
  }

  rest(): Uint8Array {
    return this.take(this.bytes.length - this.at);
  }

  skip(length: number): void {
    if (!(length >= 0 && this.at + length <= this.bytes.length))
      throw new Error('expected more bytes in a page or the footer');
    this.at += length;
  }

  /** A little-endian integer with no sign. */
  integer(length: number): number {
    this.skip(length);
    let value = 0;
    for (let at = this.at - 1; at >= this.at - length; at--) value = value * 256 + (this.bytes[at] as number);
    return value;
  }

  /** Seven bits to a byte. It is exact up to 2^53, which any valid count is below. */
  varint(): number {
    for (let value = 0, scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = this.integer(1);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new Error('expected an integer of at most 64 bits');
  }
}

/** The types of Thrift's compact protocol that Parquet uses. */
const THRIFT = { true: 1, false: 2, byte: 3, int16: 4, int64: 6, double: 7, binary: 8, list: 9, struct: 12 };
const MAX_THRIFT_DEPTH = 16;
const LONG_LIST = 15;

/** Walks the structure at the start of `bytes`, and gives the number of values in it. */
export function checkThrift(bytes: Uint8Array, maxValues: number): number {
  const cursor = new Cursor(bytes);
  let values = 0;
  const skip = (type: number, depth: number): void => {
    if (++values > maxValues || depth > MAX_THRIFT_DEPTH)
      throw new Error(
        `expected metadata of at most ${maxValues} values, ${MAX_THRIFT_DEPTH} deep; use larger row groups`,
      );
    if (type === THRIFT.byte) cursor.skip(1);
    else if (type >= THRIFT.int16 && type <= THRIFT.int64) cursor.varint();
    else if (type === THRIFT.double) cursor.skip(8);
    else if (type === THRIFT.binary) cursor.skip(cursor.varint());
    else if (type === THRIFT.list) {
      const head = cursor.integer(1);
      // A boolean is held in its field's type, but takes a byte in a list.
      const itemType = Math.max(head & 15, THRIFT.byte);
      for (let left = head >> 4 === LONG_LIST ? cursor.varint() : head >> 4; left > 0; left--)
        skip(itemType, depth + 1);
    } else if (type === THRIFT.struct) {
      for (let head = cursor.integer(1); (head & 15) !== 0; head = cursor.integer(1)) {
        if (head >> 4 === 0) cursor.varint();
        skip(head & 15, depth + 1);
      }
    } else if (type !== THRIFT.true && type !== THRIFT.false)
      throw new Error(`expected a type of Thrift, received ${type}`);
  };
  skip(THRIFT.struct, 0);
  return values;
}
