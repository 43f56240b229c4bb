export function find<Found extends HTMLElement = HTMLElement>(
  selector: string,
  root: ParentNode = document,
): Found {
  const found = root.querySelector<Found>(selector);
  if (!found) throw new Error(`expected an element that matches ${selector}`);
  return found;
}

/** Strings become text, never markup, so a name from a file is safe here. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function button(label: string, onClick: () => void): HTMLButtonElement {
  const made = element('button', '', label);
  made.type = 'button';
  made.addEventListener('click', onClick);
  return made;
}

/** Appends a copy of a template of the page. */
export function stamp(template: string, parent: HTMLElement): HTMLElement {
  parent.append(document.importNode(find<HTMLTemplateElement>(template).content, true));
  return parent;
}

/** The link holds on to the file until `URL.revokeObjectURL` is given its address. */
export function downloadLink(file: File): HTMLAnchorElement {
  return link(`Download ${file.name}`, URL.createObjectURL(file), file.name);
}

/** With a file's name, it downloads. */
export function link(label: string, href: string, fileName?: string): HTMLAnchorElement {
  const made = element('a', '', label);
  made.href = href;
  if (fileName) made.download = fileName;
  return made;
}

export function save(file: File): void {
  const made = downloadLink(file);
  made.click();
  // Safari starts to read it only after the click has returned.
  setTimeout(() => URL.revokeObjectURL(made.href), 60_000);
}
