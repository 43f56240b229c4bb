// Plot draws titles and legends in HTML, which an SVG file cannot hold, so they are drawn here.

import type { PlotOptions } from '@observablehq/plot';
import { drawPlot } from '../../bench/pages.ts';

/** Unlike every colour of a precision. */
export const METHOD_COLOURS = { float64: '#666666', paper: '#cc3399', budget: '#332288' } as const;

export interface Figure {
  /** The colour of each value of a `fill` or `stroke` channel, in every panel and in the legend. */
  readonly colours: Readonly<Record<string, string>>;
  readonly panels: readonly (PlotOptions & { readonly title: string })[];
  readonly columns?: number;
  /** Of each panel. */
  readonly height?: number;
}

const WIDTH = 900;
const LINE = 26;

/** A grid of titled plots under one legend, as the text of an SVG file. */
export function figure({ colours, panels, columns = panels.length, height = 280 }: Figure): string {
  const width = Math.floor(WIDTH / columns);
  const color = { domain: Object.keys(colours), range: Object.values(colours) };
  const cells = panels.map(({ title, ...options }, index) => {
    const plot = drawPlot({
      width,
      height,
      marginLeft: 52,
      marginTop: 26,
      marginBottom: 40,
      color,
      ...options,
    });
    plot.querySelector('style')?.remove();
    plot.setAttribute('y', `${LINE}`);
    const left = (index % columns) * width;
    const top = LINE + Math.floor(index / columns) * (height + LINE);
    const heading = `<text x="${width / 2}" y="19" text-anchor="middle" font-weight="600">${escaped(title)}</text>`;
    return `<g transform="translate(${left},${top})">${heading}${shortened(plot.outerHTML)}</g>`;
  });
  const total = LINE + Math.ceil(panels.length / columns) * (height + LINE);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${total}" viewBox="0 0 ${WIDTH} ${total}"`,
    ' font-family="system-ui, sans-serif" font-size="13" fill="#222">',
    '<rect width="100%" height="100%" fill="white"/>',
    legend(colours),
    ...cells,
    '</svg>\n',
  ].join('\n');
}

/** 1e-7 for 0.0000001, and 2.5e3 for 2,513. */
export function scientific(value: number): string {
  return value === 0 ? '0' : value.toExponential(1).replace('.0', '').replace('+', '');
}

function legend(colours: Figure['colours']): string {
  let left = 12;
  const entries = Object.entries(colours).map(([label, colour]) => {
    const swatch = `<rect x="${left}" y="8" width="14" height="14" fill="${colour}"/>`;
    const text = `<text x="${left + 19}" y="20">${escaped(label)}</text>`;
    left += 40 + 7.5 * label.length;
    return swatch + text;
  });
  return entries.join('');
}

function escaped(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
}

/** Cuts coordinates to a hundredth of a pixel. */
function shortened(svg: string): string {
  return svg.replace(/<[^>]+>/g, (tag) => tag.replace(/(\.\d\d)\d+(?![\de])/g, '$1'));
}
