// A built checkout as its users reach it: a served port, the command and the package. Nothing here imports src/.

import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { ROOT, startService } from '../system/support/service.ts';

export interface Request {
  /** Such as `POST /v1/dot?tolerance=0`. */
  line: string;
  headers?: Record<string, string>;
  text?: string;
  base64?: string;
  /** What happens to the service first. */
  given?: 'an upload holds the memory' | 'the folder is gone' | 'SIGTERM';
}

export interface Command {
  args: string[];
  env?: Record<string, string>;
  input?: string;
}

const CLEAN_ENV = {
  ...Object.fromEntries(Object.keys(process.env).map((name) => [name, undefined])),
  PATH: process.env.PATH,
  QDOT_ADDON: process.env.QDOT_ADDON,
  CUDA_VISIBLE_DEVICES: '-1',
};
const PINNED_HEADERS =
  /^(access-control-allow-origin|allow|qdot-.*|retry-after|server-timing|vary|www-authenticate|x-request-id)$/;
export const LIST_HEADERS = ['allow', 'server-timing', 'vary'];

export class Faces {
  readonly #main: string;
  readonly #project: string;

  /** `project` is an empty folder, which becomes a user's project with the checkout installed. */
  constructor(checkout: string, project: string) {
    this.#main = join(checkout, JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8')).bin.qdot);
    this.#project = project;
    mkdirSync(join(project, 'node_modules'));
    symlinkSync(checkout, join(project, 'node_modules/qdot'));
    writeFileSync(join(project, 'package.json'), '{"type": "module"}');
  }

  /** Copies a file or a folder into the project, where every process runs. */
  add(source: string, name: string): void {
    cpSync(source, join(this.#project, name), { recursive: true });
  }

  async serve(env: Record<string, string>) {
    const command = [process.execPath, this.#main, 'serve'];
    const service = await startService({ command, cwd: this.#project, env: { ...CLEAN_ENV, ...env } });
    const { url } = service;
    const send = async (request: Request) => {
      if (request.given === 'the folder is gone')
        rmSync(join(this.#project, env.QDOT_DATA_DIR), { recursive: true });
      if (request.given === 'SIGTERM') {
        service.stop();
        for (let tries = 0; tries < 500 && (await exchange(url, request)).status === 200; tries++)
          await setTimeout(10);
      }
      if (request.given !== 'an upload holds the memory') return exchange(url, request);
      const upload = open(url, { ...request, headers: { ...request.headers, expect: '100-continue' } });
      await once(upload, 'continue');
      return exchange(url, request).finally(() => upload.destroy());
    };
    return { url, send, stop: () => service.stop('SIGKILL') };
  }

  /** `$URL` among the arguments stands for `url`. */
  async qdot({ args, env, input }: Command, url = '') {
    const given = args.map((arg) => arg.replace('$URL', url));
    const { code, stdout, stderr } = await this.#run([process.execPath, this.#main, ...given], env, input);
    return {
      code,
      output: stdout.startsWith('{') ? JSON.parse(stdout) : stdout,
      names: (stdout + stderr).match(/(?<![\w-])(--?[a-z][a-z-]*|QDOT_\w+|HOST|PORT|LOG_LEVEL)\b/g) ?? [],
    };
  }

  /** Type-checks program.ts and the list of exports, then gives what the program returns. */
  async runProgram(exportsFile: string, url: string) {
    this.add(exportsFile, 'exports.ts');
    this.add(join(import.meta.dirname, 'program.ts'), 'program.ts');
    const flags = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', '', '--skipLibCheck'];
    await this.#succeed([join(ROOT, 'node_modules/.bin/tsc'), ...flags, 'exports.ts', 'program.ts']);
    const script = `import './exports.js'; import { run } from './program.js';
      const plain = (_, value) => (ArrayBuffer.isView(value) ? [...value] : value);
      console.log(JSON.stringify(await run('${url}', 'library-data'), plain));`;
    return JSON.parse(await this.#succeed([process.execPath, '--input-type=module', '-e', script]));
  }

  /** The lines that program.py prints for one module of the Python package. */
  async runPython(module: string, url: string): Promise<string[]> {
    // Debian's packages serve only the system's Python.
    const command = [
      process.env.PYTHON ?? '/usr/bin/python3',
      '-B',
      join(import.meta.dirname, 'program.py'),
      module,
    ];
    const env = { PYTHONPATH: join(this.#project, 'node_modules/qdot/python/src'), QDOT_URL: url };
    return (await this.#succeed(command, env)).trimEnd().split('\n');
  }

  async #succeed(command: string[], env = {}): Promise<string> {
    const { code, stdout, stderr } = await this.#run(command, env);
    if (code !== 0) throw new Error(stdout + stderr);
    return stdout;
  }

  #run([file, ...args]: string[], env = {}, input = '') {
    return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
      const options = { cwd: this.#project, env: { ...CLEAN_ENV, ...env }, timeout: 50_000 };
      const child = execFile(file, args, options, (_, stdout, stderr) =>
        resolve({ code: child.exitCode, stdout, stderr }),
      );
      child.stdin?.on('error', () => {}).end(input);
    });
  }
}

function open(url: string, { line, headers }: Request) {
  const [method, path] = line.split(' ');
  // The service may close on a body that it has refused.
  return httpRequest(url, { method, path, headers, agent: false }).on('error', () => {});
}

async function exchange(url: string, request: Request) {
  const sent = open(url, request);
  sent.end(request.text ?? Buffer.from(request.base64 ?? '', 'base64'));
  const [response] = await once(sent, 'response');
  const bytes = await buffer(response);
  sent.destroy();
  const type = response.headers['content-type']?.split(';')[0];
  const headers = Object.entries<string>(response.headers)
    .filter(([name]) => PINNED_HEADERS.test(name))
    .map(([name, text]) => [name, headerValue(name, text)]);
  return {
    status: response.statusCode,
    type,
    headers: Object.fromEntries(headers),
    ...contentOf(type, bytes),
  };
}

function headerValue(name: string, text: string) {
  if (LIST_HEADERS.includes(name)) return text.split(',').map((item) => item.split(';')[0].trim());
  return text.startsWith('{') ? JSON.parse(text) : text;
}

function contentOf(type: string | undefined, bytes: Buffer) {
  if (type === 'application/x-npy') {
    const start = 10 + bytes.readUInt16LE(8);
    const numbers = [...new Float64Array(new Uint8Array(bytes.subarray(start)).buffer)];
    const [values, errorBounds] = [numbers.splice(0, numbers.length / 2), numbers];
    return { body: { header: bytes.toString('latin1', 0, start), values, errorBounds } };
  }
  const text = bytes.toString();
  if (!type?.endsWith('json') || text === '') return { body: text };
  // Python reads a large number as a float only if it is written with an exponent.
  return { body: JSON.parse(text), largeValue: /"value":([^,]+e\+?\d+)/.exec(text)?.[1] };
}
