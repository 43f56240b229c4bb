import { expect } from 'vitest';
import { startService } from './service.ts';

/** Starts the service, checks a dot product and the docs, stops it cleanly, and gives its output. */
export async function expectToServe(options: Parameters<typeof startService>[0]) {
  const service = await startService(options);
  try {
    const reply = await fetch(`${service.url}/v1/dot`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ x: [1, 2, 3], y: [4, 5, 6] }),
    });
    expect(await reply.json()).toMatchObject({ value: 32 });
    expect(await (await fetch(`${service.url}/docs`)).text()).toContain('swagger-ui');
    expect(await (await fetch(`${service.url}/explorer/main.js`)).text()).toContain('v1/dot');
  } finally {
    expect(await service.stop()).toBe(0);
  }
  return service.output();
}
