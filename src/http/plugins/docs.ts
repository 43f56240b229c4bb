import swagger, { type StaticDocumentSpec } from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance } from 'fastify';
import { openApiDocument } from '../openapi/document.ts';

/** The OpenAPI document, and Swagger UI from its own package: the page makes no outside request. */
export function serveDocs(app: FastifyInstance): void {
  const document = openApiDocument();
  app.register(swagger, {
    mode: 'static',
    specification: { document: document as StaticDocumentSpec['document'] },
  });
  app.register(swaggerUi, {
    routePrefix: '/docs',
    theme: { title: 'qdot API' },
    uiConfig: { layout: 'BaseLayout', defaultModelExpandDepth: 2, displayRequestDuration: true },
  });
  app.get('/openapi.json', () => document);
}
