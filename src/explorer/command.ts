// The curl command, with the files that it names.

import { SELECTIONS } from '../common/names.ts';
import type { Vectors } from './call.ts';
import { element, find } from './dom.ts';

const command = find('#curl');
const downloads = find('#downloads');
const note = find('#copied');
const choice = find<HTMLSelectElement>('#curl-selection');

type CommandOf = (selection: (typeof SELECTIONS)[number]) => string;
let commandOf: CommandOf | undefined;

choice.append(...SELECTIONS.map((selection) => new Option(selection)));
choice.addEventListener('change', writeCommand);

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

export function showCommand(forSelection: CommandOf, { x, y = x }: Vectors): void {
  dropCommand();
  commandOf = forSelection;
  writeCommand();
  downloads.append(...[...new Set([x, y])].map(downloadLink));
}

export function dropCommand(): void {
  commandOf = undefined;
  writeCommand();
  for (const link of downloads.querySelectorAll('a')) URL.revokeObjectURL(link.href);
  downloads.replaceChildren();
}

function writeCommand(): void {
  command.textContent = commandOf?.(choice.value as Parameters<CommandOf>[0]) ?? '';
  note.textContent = '';
}

function downloadLink(file: File): HTMLElement {
  const link = element('a', '', `Download ${file.name}`);
  link.href = URL.createObjectURL(file);
  link.download = file.name;
  return link;
}
