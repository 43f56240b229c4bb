import { Phase } from '../measure.ts';
import { PythonPeer } from './python.ts';

/** SciPy in a process of its own, with one matrix at a time. scipy_sparse.py has the calls. */
export class SciPy extends PythonPeer {
  constructor() {
    super('python3', 'scipy_sparse.py');
  }

  /** The time is Python's own, without the way there and back. */
  async call<Result>(call: string, options: object = {}): Promise<Phase & { result: Result }> {
    const { milliseconds, result } = await this.ask<{ milliseconds: number; result: Result }>({
      call,
      options,
    });
    return Object.assign(new Phase(milliseconds), { result });
  }

  /** `source` is the name of a made matrix, or the path of a Matrix Market file. */
  async make(source: string, dtype: string = 'float64'): Promise<{ rows: number; entries: number }> {
    return (await this.call<{ rows: number; entries: number }>('make', { source, dtype })).result;
  }
}
