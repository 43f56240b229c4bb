import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';

/** The build's output. This path leads there from src and from dist alike. */
const FOLDER = new URL('../../../dist/explorer/', import.meta.url);

const MEDIA_TYPES = {
  'index.html': 'text/html',
  'main.js': 'text/javascript',
  'style.css': 'text/css',
  'icon.svg': 'image/svg+xml',
};

const HEADERS = {
  'content-security-policy':
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  // The names stay the same from one version to the next.
  'cache-control': 'no-cache',
};

/** The explorer page at /, and its files. */
export function serveExplorer(app: FastifyInstance): void {
  for (const [name, mediaType] of Object.entries(MEDIA_TYPES)) {
    app.get(name === 'index.html' ? '/' : `/explorer/${name}`, async (_request, reply) => {
      const content = await readFile(new URL(name, FOLDER));
      return reply.headers(HEADERS).type(`${mediaType}; charset=utf-8`).send(content);
    });
  }
}
