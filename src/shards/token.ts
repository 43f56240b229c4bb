// The text form of a profile, a plan or a sum: qdot1.KIND.PAYLOAD.DIGEST, with the last two in base64url.
// The digest catches damage, not forgery: a caller who lies about its own data misleads only itself.

import { createHash } from 'node:crypto';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';

export type TokenKind = 'profile' | 'plan' | 'sum';

/** A release that changes a payload or the planner takes a new version, and goes on reading the old ones. */
const VERSION = 1;
const DIGEST_LENGTH = 16;
/** Above the 76 KB of a profile with every bin at the largest counts. */
const MAX_LENGTH = 2 ** 17;

export class TokenWriter {
  readonly #bytes: number[] = [];

  /** A safe integer from 0 up, seven bits to a byte. */
  count(value: number): this {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.#bytes.push(128 + (rest % 128));
    this.#bytes.push(rest);
    return this;
  }

  bytes(bytes: Uint8Array): this {
    this.count(bytes.length).#bytes.push(...bytes);
    return this;
  }

  finish(kind: TokenKind): string {
    const text = `qdot${VERSION}.${kind}.${Buffer.from(this.#bytes).toString('base64url')}`;
    return `${text}.${digestOf(text)}`;
  }
}

export class TokenReader {
  readonly #name: string;
  readonly #bytes: Buffer;
  #at: number = 0;

  /** `name` says where the token came from, such as "sums[3]". */
  constructor(token: unknown, kind: TokenKind, name: string) {
    this.#name = name;
    const text = typeof token === 'string' && token.length <= MAX_LENGTH ? token : '';
    const [, version, found] = /^qdot(\d{1,6})\.([a-z]{1,20})\./.exec(text) ?? [];
    if (!version) throw this.#refusal(`expected a ${kind} from /v1/shards, received ${describe(token)}`);
    if (Number(version) !== VERSION) {
      throw this.#refusal(`expected version ${VERSION}, received version ${version}; upgrade this service`);
    }
    if (found !== kind) throw this.#refusal(`expected a ${kind}, received a ${found}`);
    const signed = text.slice(0, -DIGEST_LENGTH - 1);
    if (text !== `${signed}.${digestOf(signed)}`) throw this.damaged();
    this.#bytes = Buffer.from(signed.slice(signed.lastIndexOf('.') + 1), 'base64url');
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length;
  }

  count(highest: number = Number.MAX_SAFE_INTEGER): number {
    let value = 0;
    for (let weight = 1; !this.isDone; weight *= 128) {
      const byte = this.#bytes[this.#at++] as number;
      value += (byte % 128) * weight;
      if (!(value <= highest)) break;
      if (byte < 128) return value;
    }
    throw this.damaged();
  }

  choice<Choice>(choices: readonly Choice[]): Choice {
    return choices[this.count(choices.length - 1)] as Choice;
  }

  bytes(longest: number): Buffer {
    const length = this.count(longest);
    this.#at += length;
    if (this.#at > this.#bytes.length) throw this.damaged();
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  damaged(): QdotError {
    return this.#refusal('it is damaged; expected it unchanged, as the service gave it');
  }

  #refusal(fault: string): QdotError {
    return new QdotError('invalid_shard', `${this.#name}: ${fault}`);
  }
}

/** The token's own digest, which names it. */
export function idOf(token: string): string {
  return token.slice(-DIGEST_LENGTH);
}

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, DIGEST_LENGTH);
}
