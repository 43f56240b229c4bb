import type { Call } from '../call.ts';

export interface MatrixSample {
  name: string;
  about: string;
  suits: 'solve' | 'search';
  /** The call that stores it. */
  call: () => Call;
}

/** Each with its latitude and longitude, to the nearest degree. */
const CITIES = `Paris 49 2, London 52 0, Madrid 40 -4, Rome 42 12, Berlin 53 13, Oslo 60 11, Warsaw 52 21,
  Athens 38 24, Istanbul 41 29, Reykjavík 64 -22, Cairo 30 31, Lagos 6 3, Dakar 15 -17, Nairobi -1 37,
  Johannesburg -26 28, Tehran 36 51, Delhi 29 77, Mumbai 19 73, Bangkok 14 101, Singapore 1 104,
  Jakarta -6 107, Beijing 40 116, Seoul 38 127, Tokyo 36 140, Sydney -34 151, Auckland -37 175,
  Honolulu 21 -158, Vancouver 49 -123, Chicago 42 -88, Toronto 44 -79, Havana 23 -82, Bogotá 5 -74,
  Lima -12 -77, Santiago -33 -71, Montevideo -35 -56`;

export const MATRIX_SAMPLES: readonly MatrixSample[] = [
  poisson(64, 'Heat in a square plate: a sparse system of 4,096 unknowns.'),
  poisson(500, 'The same with 250,000 unknowns, which is slow enough to watch.'),
  {
    name: 'Cities',
    about: 'Labelled vectors that point from the centre of the Earth to 35 cities.',
    suits: 'search',
    call: () => ({
      path: 'v1/matrices',
      query: { name: 'Cities', keepLabels: true },
      parts: { matrix: CITIES.split(/,\s+/).map(cityLine).join('\n') },
    }),
  },
];

/** The five-point stencil on a square grid, as the lower triangle in Matrix Market's format. */
function poisson(side: number, about: string): MatrixSample {
  const name = `Poisson, ${side} × ${side} grid`;
  const rows = side * side;
  const head = ['%%MatrixMarket matrix coordinate real symmetric', `${rows} ${rows} ${3 * rows - 2 * side}`];
  const maker = `awk 'BEGIN { print "${head.join('\\n')}"
  for (i = 1; i <= ${rows}; i++) { print i, i, 4
    if ((i - 1) % ${side}) print i, i - 1, -1; if (i > ${side}) print i, i - ${side}, -1 } }'`;
  const call = (): Call => {
    const lines = [...head];
    for (let row = 1; row <= rows; row++) {
      lines.push(`${row} ${row} 4`);
      if ((row - 1) % side) lines.push(`${row} ${row - 1} -1`);
      if (row > side) lines.push(`${row} ${row - side} -1`);
    }
    const matrix = new File([`${lines.join('\n')}\n`], 'poisson.mtx');
    return { path: 'v1/matrices', query: { name, layout: 'sparse' }, parts: { matrix }, maker };
  };
  return { name, about, suits: 'solve', call };
}

function cityLine(city: string): string {
  const [name, ...degrees] = city.split(' ');
  const [north = 0, east = 0] = degrees.map((angle) => (Number(angle) * Math.PI) / 180);
  const vector = [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
  return [name, ...vector.map((element) => element.toFixed(4))].join(' ');
}
