const FIRST_BACKOFF_MS = 250;
const LONGEST_BACKOFF_MS = 8000;
/** A service that asks for more is down, not busy, and the caller should hear of it now. */
export const LONGEST_WAIT_MS = 60_000;

/** How long to wait after a 503: as Retry-After says, in seconds or as a date, else twice as long each time. */
export function retryDelay(headers: Headers, attempt: number): number {
  const asked = headers.get('retry-after') ?? '';
  if (/^\d+(\.\d+)?$/.test(asked)) return Number(asked) * 1000;
  const until = parseDate(asked);
  // The sender's own clock, since ours may differ.
  if (until) return Math.max(0, until - (parseDate(headers.get('date') ?? '') || Date.now()));
  return Math.min(FIRST_BACKOFF_MS * 2 ** attempt, LONGEST_BACKOFF_MS) * (0.5 + Math.random() / 2);
}

/** Every form of HTTP date starts with the day and is in GMT, though the oldest does not say so. */
function parseDate(text: string): number {
  return /^[a-z]{3}/i.test(text) ? Date.parse(text.endsWith('GMT') ? text : `${text} GMT`) : Number.NaN;
}

export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener('abort', abort);
      resolve();
    }, ms);
    signal.addEventListener('abort', abort, { once: true });
  });
}
