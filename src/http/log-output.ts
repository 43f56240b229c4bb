import { type DestinationStream, destination } from 'pino';

/** Standard output, written once for each turn of the event loop: under load, one system call for many lines. */
export function batchedOutput(): DestinationStream {
  const output = destination({ fd: 1, sync: true });
  let pending = '';
  const flush = (): void => {
    process.off('exit', flush);
    output.write(pending);
    pending = '';
  };
  return {
    write(line: string): void {
      if (pending === '') {
        setImmediate(flush);
        process.on('exit', flush);
      }
      pending += line;
    },
  };
}
