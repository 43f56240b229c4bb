export type { Info } from '../http/schemas/status.ts';
export * from '../library/common.ts';
export { type ClientDotOptions, type DotFilesOptions, QdotClient } from './client.ts';
export type { ClientOptions, RequestOptions } from './options.ts';
