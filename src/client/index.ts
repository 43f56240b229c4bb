export * from '../api/exports.ts';
export type { Info } from '../api/status.ts';
export { type ClientDotOptions, type DotFilesOptions, type DotShardsOptions, QdotClient } from './client.ts';
export type { ClientOptions, RequestOptions } from './options.ts';
export type { ShardProgress } from './shard-driver.ts';
export type { ShardLoader } from './shards.ts';
