import { find } from './dom.ts';
import { DotView } from './dot/view.ts';
import { MatricesView } from './matrices/view.ts';
import { SearchView } from './search/view.ts';
import { useKey } from './service.ts';
import { SolveView } from './solve/view.ts';
import type { View } from './view.ts';

const views = new Map<string, View>([
  ['dot', new DotView()],
  ['matrices', new MatricesView()],
  ['solve', new SolveView()],
  ['search', new SearchView()],
]);
let current: View;

// After Back, a browser would refill these, but not the files and results that went with them.
for (const input of document.querySelectorAll('input, select, textarea'))
  input.setAttribute('autocomplete', 'off');

find('#key-form').addEventListener('submit', (event) => {
  event.preventDefault();
  useKey(find<HTMLInputElement>('#key').value);
  showView();
});
addEventListener('hashchange', showView);
acceptDrops();
showView();

/** The address ends in the view's name, and perhaps a matrix's id, as in `#solve/ID`. */
function showView(): void {
  const [asked = '', id] = location.hash.slice(1).split('/');
  const name = views.has(asked) ? asked : 'dot';
  current = views.get(name) as View;
  for (const view of views.values()) view.root.hidden = view !== current;
  for (const link of document.querySelectorAll<HTMLAnchorElement>('#views a'))
    link.ariaCurrent = link.hash === `#${name}` ? 'page' : null;
  current.enter(id);
}

/** Anywhere on the page, since the browser would leave it to open a file that missed. */
function acceptDrops(): void {
  const mark = (isDragging: boolean): boolean => document.body.classList.toggle('dragging', isDragging);
  document.addEventListener('dragleave', () => mark(false));
  document.addEventListener('dragover', (event) => {
    if (mark(event.dataTransfer?.types.includes('Files') ?? false)) event.preventDefault();
  });
  document.addEventListener('drop', (event) => {
    mark(false);
    const files = [...(event.dataTransfer?.files ?? [])];
    if (files.length === 0) return;
    event.preventDefault();
    current.drop(files, event.target as Node);
  });
}
