// The service under a soak, and what it holds. Reads Linux's /proc.

import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { type Service, startService } from '../../test/system/support/service.ts';

export const MIB = 2 ** 20;
export const KEY = 'soak-test-key-of-no-other-use';
export const MAX_BODY_BYTES = 16 * MIB;
export const MAX_SOLVE_MS = 1500;

export interface Holdings {
  residentMiB: number;
  peakMiB: number;
  descriptors: number;
  bytesInFlight: number;
  queued: number;
  solving: number;
}

/** Limits so tight that the traffic meets each of them often. */
export function startSoaked(dataDir: string): Promise<Service> {
  return startService({
    env: {
      QDOT_BACKEND: 'cpu',
      QDOT_API_KEYS: KEY,
      QDOT_MAX_BODY_BYTES: String(MAX_BODY_BYTES),
      QDOT_MAX_INFLIGHT_BYTES: String(32 * MIB),
      QDOT_DATA_DIR: dataDir,
      QDOT_MAX_MATRIX_MEMORY_BYTES: String(12 * MIB),
      QDOT_MAX_QUEUED_REQUESTS: '6',
      QDOT_QUEUE_TIMEOUT_MS: '500',
      QDOT_MAX_SOLVE_MS: String(MAX_SOLVE_MS),
      // On a busy machine the callers' own process can pause for a second, which must not count as a stall.
      QDOT_UPLOAD_IDLE_MS: '4000',
    },
  });
}

export async function holdingsOf({ pid, url }: Service): Promise<Holdings> {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const descriptors = readdirSync(`/proc/${pid}/fd`).length;
  // With no agent, this leaves no connection to be counted next time.
  const asking = get(`${url}/metrics`, { agent: false, headers: { authorization: `Bearer ${KEY}` } });
  const metrics = await text((await once(asking, 'response'))[0]);
  return {
    residentMiB: Math.round(figure(status, 'VmRSS:') / 1024),
    peakMiB: Math.round(figure(status, 'VmHWM:') / 1024),
    descriptors,
    bytesInFlight: figure(metrics, 'qdot_inflight_bytes'),
    queued: figure(metrics, 'qdot_queued_requests'),
    solving: figure(metrics, 'qdot_running_solves'),
  };
}

function figure(lines: string, name: string): number {
  const found = new RegExp(`^${name}\\s+(\\d+)`, 'm').exec(lines);
  if (!found) throw new Error(`expected a line for ${name}, received none`);
  return Number(found[1]);
}
