import { QdotError } from '../../common/errors.ts';
import type { Limits } from '../../settings.ts';
import type { Admission } from '../admission/admission.ts';
import type { Upload } from './upload.ts';

const SWEEP_MILLISECONDS = 250;
/** While others wait, an upload keeps its reservation only at a pace that ends it within this time. */
const RESERVATION_MILLISECONDS = 30_000;

interface Progress {
  fail(error: QdotError): void;
  /** The length at the last sweep. */
  seen: number | undefined;
  /** Milliseconds behind the lowest rate. Never below 0, so a burst buys no time to trickle in. */
  lag: number;
  elapsed: number;
}

/** Ends uploads that stall or trickle, with one timer for all. */
export class UploadWatch {
  readonly #limits: Limits;
  readonly #admission: Admission;
  readonly #uploads = new Map<Upload, Progress>();
  #timer: NodeJS.Timeout | undefined;

  constructor(limits: Limits, admission: Admission) {
    this.#limits = limits;
    this.#admission = admission;
  }

  add(upload: Upload, fail: Progress['fail']): void {
    this.#uploads.set(upload, { fail, seen: undefined, lag: 0, elapsed: 0 });
    this.#timer ??= setInterval(() => this.#sweep(), SWEEP_MILLISECONDS).unref();
  }

  delete(upload: Upload): void {
    this.#uploads.delete(upload);
  }

  #sweep(): void {
    if (this.#uploads.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    const othersWait = this.#admission.stats.queued > 0;
    for (const [upload, progress] of this.#uploads) {
      const { seen } = progress;
      progress.seen = upload.isWaiting ? undefined : upload.sink.length;
      if (seen === undefined || upload.isWaiting) continue;
      const gained = upload.sink.length - seen;
      const fault = this.#judge(progress, gained);
      const isSlow = gained * RESERVATION_MILLISECONDS < upload.missingBytes * SWEEP_MILLISECONDS;
      if (fault)
        progress.fail(new QdotError('request_timeout', `${fault} after ${upload.sink.length} bytes`));
      else if (othersWait && isSlow) upload.dropReservation();
    }
  }

  /** Time is counted in sweeps, so a pause of this process is not held against a caller. */
  #judge(progress: Progress, gained: number): string | undefined {
    const { minUploadBytesPerSecond: rate, uploadIdleMs, uploadTimeoutMs } = this.#limits;
    progress.elapsed += SWEEP_MILLISECONDS;
    progress.lag = Math.max(0, progress.lag + SWEEP_MILLISECONDS - (1000 * gained) / rate);
    if (progress.lag >= uploadIdleMs) {
      return (
        `expected ${rate} bytes a second (QDOT_MIN_UPLOAD_BYTES_PER_SECOND), ` +
        `received a body that fell ${uploadIdleMs} ms behind (QDOT_UPLOAD_IDLE_MS)`
      );
    }
    if (progress.elapsed < uploadTimeoutMs) return undefined;
    return `expected the body within ${uploadTimeoutMs} ms (QDOT_UPLOAD_TIMEOUT_MS), received one still unfinished`;
  }
}
