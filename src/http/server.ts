import { buildApp } from './app.ts';
import { type Environment, readSettings } from './settings.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Listens until a signal, then finishes the requests in hand. A second signal ends the process at once. */
export async function serve(env: Environment): Promise<void> {
  const settings = readSettings(env);
  const { host, port } = settings;
  const app = buildApp(settings);
  await app.ready();
  const stop = (): void => {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    // A connection that is busy now would otherwise idle on, and hold the exit up.
    app.server.keepAliveTimeout = 1;
    void app.close();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    await app.listen({ host, port, listenTextResolver: (url) => `qdot is listening at ${url}` });
  } catch (cause) {
    throw new Error(`cannot listen with HOST=${host} and PORT=${port}: ${(cause as Error).message}`, {
      cause,
    });
  }
}
