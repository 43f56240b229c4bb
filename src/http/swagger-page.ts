// Swagger UI, from its own package, so that the page makes no outside request.

import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance } from 'fastify';
import { NDJSON_MEDIA_TYPE } from '../common/names.ts';
import { PLUGINS } from './swagger-plugins.ts';

const STYLE = `
.swagger-ui .info { margin: 20px 0; }
.swagger-ui .scheme-container { padding: 12px 0; }
.swagger-ui .body-param__text { min-height: 220px; }

/* There is one server, a blank field counts as absent, and the introduction links the document. */
.swagger-ui .schemes-server-container, .swagger-ui .scheme-container:not(:has(.auth-wrapper)),
.swagger-ui .parameter__empty_value_toggle, .swagger-ui .info .main > a { display: none !important; }

/* Reset would fill a form's files with made-up text. */
.swagger-ui .opblock-section:has(input[type=file]) .btn.reset { display: none; }

.swagger-ui pre.microlight { max-height: 400px; overflow-y: auto; overflow-wrap: anywhere; }

/* The rows after the fold are hidden until it is opened, but for those that a call needs. */
.swagger-ui tr.fold:not(:has([open])) ~ tr:not(:has(.required)) { display: none; }
.swagger-ui tr.fold summary { padding: 0.4em 0; font: 600 14px sans-serif; cursor: pointer; }

/* A narrow screen has no room for a tag's description beside its name. */
.swagger-ui .opblock-tag { flex-wrap: wrap; }
.swagger-ui .opblock-tag small { overflow-wrap: normal; word-break: normal; }
@media (max-width: 600px) {
  .swagger-ui .opblock-tag { justify-content: space-between; }
  .swagger-ui .opblock-tag small { flex: 1 0 100%; order: 1; padding: 0; }
  .swagger-ui .opblock .opblock-summary-path { word-break: normal; overflow-wrap: normal; }
  .swagger-ui .wrapper { padding: 0 8px; }
  .swagger-ui .opblock-section-header { flex-wrap: wrap; gap: 8px; padding: 8px 10px; }
  .swagger-ui .table-container, .swagger-ui .responses-inner,
  .swagger-ui .opblock-description-wrapper { padding: 10px; }

  /* Nor for the columns of a table, so each cell goes under the one before. */
  .swagger-ui .opblock thead, .swagger-ui .response-col_links { display: none !important; }
  .swagger-ui .opblock :is(table, tbody, tr) { display: block; }
  .swagger-ui .opblock table tbody tr td { display: block; width: auto; min-width: 0; max-width: none; margin: 0; padding: 4px 0; }
  .swagger-ui .opblock table tr { padding-bottom: 8px; }
  .swagger-ui .opblock :is(select, input) { min-width: 0; max-width: 100%; }
  .swagger-ui .response-controls { flex-wrap: wrap; gap: 8px; }
  .swagger-ui :is(.response-control-examples, .response-control-media-type) { max-width: 100%; }
  .swagger-ui .opblock :is(code, td) { overflow-wrap: anywhere; }
}
`;

/** The plugin's page has no place for this tag, without which a phone lays it out as a desktop would. */
const VIEWPORT = `document.head.insertAdjacentHTML(
  'beforeend', '<meta name="viewport" content="width=device-width, initial-scale=1">');`;

type Schema = { type?: string | string[]; format?: string };
type Media = { schema: Schema; example?: string; examples?: Record<string, { value: string }> };

/** The parts of an operation that are changed once the document is built. */
interface Documented {
  operationId: string;
  security?: unknown;
  parameters?: { schema: Schema }[];
  requestBody?: object | undefined;
  responses: Record<string, { content?: Record<string, Media> }>;
}

export function operationsIn(document: object): Documented[] {
  const { paths } = document as { paths: Record<string, Record<string, Documented>> };
  return Object.values(paths).flatMap((methods) => Object.values(methods));
}

/** Changes the page's own copy of the document. */
function fitToPage(document: { components?: { securitySchemes?: unknown } }, hasKeys: boolean): object {
  if (!hasKeys) delete document.components?.securitySchemes;
  for (const operation of operationsIn(document)) {
    if (!hasKeys) delete operation.security;
    // The page refuses an exponent in a plain `number` or `integer`, but leaves a list of types to the service.
    for (const { schema } of operation.parameters ?? [])
      if (schema.type === 'number' || schema.type === 'integer') schema.type = [schema.type];
    for (const [type, media] of Object.entries(operation.responses[200]?.content ?? {})) {
      // It would show a file as the word "string", and a line of JSON in quotes.
      if (media.schema.format === 'binary') media.example = '(a file to download)';
      if (type !== NDJSON_MEDIA_TYPE) continue;
      media.schema = {};
      media.example &&= JSON.parse(media.example);
      for (const named of Object.values(media.examples ?? {})) named.value = JSON.parse(named.value);
    }
  }
  return document;
}

export function serveSwaggerPage(app: FastifyInstance, hasKeys: boolean): void {
  app.register(swaggerUi, {
    routePrefix: '/docs',
    theme: {
      title: 'qdot API',
      css: [{ filename: 'qdot.css', content: STYLE }],
      js: [{ filename: 'viewport.js', content: VIEWPORT }],
    },
    transformSpecification: (document) => fitToPage(document, hasKeys),
    uiConfig: {
      layout: 'BaseLayout',
      defaultModelExpandDepth: 2,
      displayRequestDuration: true,
      // Colouring makes an element of each number, which freezes the tab on a long request or reply.
      syntaxHighlight: false,
      plugins: PLUGINS,
    },
  });
}
