import { npyOf } from '../../support/npy.ts';
import { BINARY, bytesOf, COLUMNS, form, json, post, ROWS, type Send, spread } from './messages.ts';

export async function searches(send: Send, matrices): Promise<void> {
  const ids = matrices.map(({ id }) => id);
  const all = `/v1/search?matrices=${ids}`;
  const queries = npyOf(spread(2 * COLUMNS, 4), 'float32', [2, COLUMNS]);
  const x = spread(COLUMNS, 4);
  for (const metric of ['dot', 'cosine', 'l2']) {
    // Every matrix has the same first two rows, so the whole ranking has ties.
    await send('a whole ranking', json(all, { x, metric, k: ids.length * ROWS + 1 }));
    await send('a batch of queries', post(`${all}&metric=${metric}&k=3`, 'application/x-npy', queries));
  }
  for (const id of ids) await send('one matrix', json(`/v1/search?matrices=${id}&backend=cpu`, x));
  await send('rows as .npy', post(all, 'application/x-npy', queries, { accept: 'application/x-npy' }));
  await send(
    'raw queries',
    post(
      `${all}&dtype=bfloat16&format=raw&columns=${COLUMNS}&k=2`,
      BINARY,
      bytesOf([...x, ...x.toReversed()], 'bfloat16'),
    ),
  );
  await send('only some rows', json(all, { x, only: [40, 0, 11, 5] }));
  await send('only the rows in a file', form(all, { 'x.npy': queries, 'only.txt': '7\n30\n2\n', k: '2' }));
  await send('a short query', json(all, [1]), { code: 'length_mismatch' });
  await send('a zero query', json(`${all}&metric=cosine`, x.fill(0)), { code: 'invalid_input' });
  await send('an unknown matrix', json(`/v1/search?matrices=${'0'.repeat(64)}`, x), {
    code: 'matrix_not_found',
  });
}
