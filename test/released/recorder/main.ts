// Records a release from its built checkout, into a folder that is named after its version.
// usage: npm run record-release [-- CHECKOUT [FOLDER]]

import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { Faces, LIST_HEADERS, type Request } from '../faces.ts';
import { namesOf } from '../names.ts';
import { including, ofSameType } from '../pins.ts';
import { COMMAND_FILES, commandsFor } from './commands.ts';
import type { Send } from './messages.ts';
import * as requests from './requests.ts';

const checkout = resolve(process.argv[2] ?? '.');
const manifest = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
const releases = join(import.meta.dirname, '..');
// Where releases share a version, their folders have the commit after it.
const ofThisVersion = readdirSync(releases).find(
  (name) => name.replace(/-[0-9a-f]{7}$/, '') === manifest.version,
);
const target = resolve(process.argv[3] ?? join(releases, ofThisVersion ?? manifest.version));
if (existsSync(target)) {
  console.error(`${target} is recorded already. Raise the version in package.json first.`);
  process.exit(1);
}

const scratch = mkdtempSync(join(tmpdir(), 'qdot-record-'));
const [recording, project] = [join(scratch, 'recording'), join(scratch, 'project')];
const files = join(recording, 'files');
for (const folder of [files, project]) mkdirSync(folder, { recursive: true });
const faces = new Faces(checkout, project);

const writeLines = (name: string, lines: string[]) =>
  writeFileSync(join(recording, name), `${lines.join('\n')}\n`);
const writeRecords = (name: string, records: object[]) =>
  writeLines(
    `${name}.jsonl`,
    records.map((record) => JSON.stringify(record)),
  );

async function withService<Result>(env, work: (service) => Promise<Result>): Promise<Result> {
  const service = await faces.serve(env);
  return work(service).finally(service.stop);
}

/** Runs `script`, and keeps each request that it sends with the reply. */
async function recordExchanges(name: string, env, service, script: (send: Send) => Promise<void>) {
  const records: object[] = [{ env }];
  await script(async (name, request, { code, loosen = (body) => body } = {}) => {
    const reply = await service.send(request);
    if (reply.body.code !== code) throw new Error(`${name}: expected ${code}, got ${JSON.stringify(reply)}`);
    records.push({ name, request, reply: pinOf(request, { ...reply, body: loosen(reply.body) }) });
    return reply.body;
  });
  writeRecords(name, records);
}

function pinOf(request: Request, reply) {
  const headers = { ...reply.headers };
  for (const name of LIST_HEADERS) if (headers[name]) headers[name] = including(headers[name]);
  if (!request.headers?.['x-request-id']) headers['x-request-id'] = ofSameType('');
  if (headers['qdot-read-as']) headers['qdot-read-as'] = ofSameType(headers['qdot-read-as']);
  // Which rows a search reads in full depends on how its threads ran.
  if (request.line.includes('/v1/search') && headers['qdot-rows-by-bits'])
    headers['qdot-rows-by-bits'] = ofSameType(headers['qdot-rows-by-bits']);
  const prose = { title: ofSameType(''), detail: ofSameType('') };
  return { ...reply, headers, body: reply.body.code ? { ...reply.body, ...prose } : reply.body };
}

/** The names that a declaration file exports, with `type` before those that have no value. */
function exportsOf(path: string): string[] {
  const text = readFileSync(path, 'utf8');
  const all = (pattern: RegExp) => [...text.matchAll(pattern)];
  return [
    ...all(/^export (type )?\{([^}]*)\}/gm).flatMap(([, type = '', list]) =>
      (list.match(/\w[\w ]*/g) ?? []).map((name) => type + name.trim().replace(/\w+ as /, '')),
    ),
    ...all(/^export (?:interface|type) (\w+)/gm).map(([, name]) => `type ${name}`),
    ...all(/^export declare \w+ (\w+)/gm).map(([, name]) => name),
    ...all(/^export (type )?\* from '(.*)\.ts'/gm).flatMap(([, type, from]) =>
      exportsOf(join(dirname(path), `${from}.d.ts`)).map((name) =>
        type ? name.replace(/^(type )?/, type) : name,
      ),
    ),
  ];
}

function writeExports(): void {
  const entries = Object.entries<{ types?: string }>(manifest.exports).filter(([, { types }]) => types);
  writeLines(
    'exports.ts',
    entries.map(([entry, { types = '' }], index) => {
      const names = exportsOf(join(checkout, types)).map(
        (name) => `  ${name} as ${name.split(' ').at(-1)}${index},`,
      );
      return `export {\n${names.sort().join('\n')}\n} from '${join('qdot', entry)}';`;
    }),
  );
}

try {
  const matrices = await withService({ QDOT_DATA_DIR: join(files, 'data') }, ({ send }) =>
    requests.storeMatrices(send),
  );
  for (const [name, content] of Object.entries({ ...COMMAND_FILES, ...requests.DAMAGED_FILES })) {
    mkdirSync(dirname(join(files, name)), { recursive: true });
    writeFileSync(join(files, name), content);
  }
  faces.add(files, '.');
  writeExports();

  const env = { QDOT_DATA_DIR: 'data' };
  await withService(env, async (service) => {
    await recordExchanges('service', env, service, (send) => requests.ordinary(send, matrices));
    for (const [kind, names] of Object.entries(await namesOf(service.send)))
      writeLines(`${kind}.txt`, including(names).$includes);
    const commands: object[] = [];
    for (const { name, code, pinsNames, pinsText, ...command } of commandsFor(matrices)) {
      const outcome = await faces.qdot(command, service.url);
      if (outcome.code !== code) throw new Error(`${name}: expected ${code}, got ${JSON.stringify(outcome)}`);
      // What is printed for people may be reworded.
      const output =
        typeof outcome.output === 'string' && outcome.output && !pinsText ? ofSameType('') : outcome.output;
      commands.push({
        name,
        command,
        outcome: { code, output, names: pinsNames && including(outcome.names) },
      });
    }
    writeRecords('commands', commands);
    writeRecords('program', [await faces.runProgram(join(recording, 'exports.ts'), service.url)]);
  });
  for (const module of ['qdot', 'qdot.dask'])
    await withService({ QDOT_DATA_DIR: module }, async ({ url }) =>
      writeLines(`python-${module}.txt`, await faces.runPython(module, url)),
    );
  for (const [name, { env, script }] of Object.entries(requests.OTHER_SERVICES))
    await withService(env, (service) => recordExchanges(name, env, service, script));
  cpSync(recording, target, { recursive: true });
  console.log(`Recorded ${manifest.version} in ${target}`);
} finally {
  rmSync(scratch, { recursive: true });
}
