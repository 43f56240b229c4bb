// The curl command, with the files that it names.

import type { Vectors } from './call.ts';
import { element, find } from './dom.ts';

const command = find('#curl');
const downloads = find('#downloads');
const note = find('#copied');

find('#copy').addEventListener('click', async () => {
  try {
    await navigator.clipboard.writeText(command.textContent);
    note.textContent = 'Copied.';
  } catch {
    // A page that came over plain HTTP from another machine has no clipboard.
    getSelection()?.selectAllChildren(command);
    note.textContent = 'Selected: copy it with your keyboard or menu.';
  }
});

export function showCommand(text: string, { x, y = x }: Vectors): void {
  command.textContent = text;
  note.textContent = '';
  for (const link of downloads.querySelectorAll('a')) URL.revokeObjectURL(link.href);
  downloads.replaceChildren(...[...new Set([x, y])].map(downloadLink));
}

function downloadLink(file: File): HTMLElement {
  const link = element('a', '', `Download ${file.name}`);
  link.href = URL.createObjectURL(file);
  link.download = file.name;
  return link;
}
