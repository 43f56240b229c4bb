// The options that would mend a file's reading, as buttons that set them.

import type { Remedy } from '../common/problems.ts';
import { button } from './dom.ts';
import type { FileField } from './file-field.ts';

const WORDS: Record<string, string> = {
  'y=x': 'x twice, for x·x',
  'decimal=comma': 'a decimal comma',
  'decimal=point': 'a decimal point',
  'header=true': 'the first line as a header',
  'header=false': 'no header',
  'index=true': 'the first column as an index',
  'index=false': 'no index',
};

/** `blamed` is the field that the error stands beside. Remedies that no field offers get no button. */
export function remedyButtons(
  remedies: readonly Remedy[],
  blamed: FileField,
  fields: readonly FileField[],
  onChange: () => void,
): HTMLElement[] {
  const settingOf = ([option, value]: [string, unknown]) => {
    const named = fields.find(({ name }) => name === option.replace(/Dtype$/, ''));
    const isMember = named?.name === option;
    const own = named && !isMember ? 'dtype' : option;
    const words = WORDS[`${option}=${value}`] ?? (isMember ? `“${value}” as ${option}` : `${own} ${value}`);
    return { field: named ?? blamed, option: own, value: String(value), words };
  };
  return remedies
    .map((remedy) => Object.entries(remedy).map(settingOf))
    .filter((settings) => settings.every(({ field, option }) => field.offers(option)))
    .map((settings) =>
      button(`Use ${settings.map(({ words }) => words).join(' and ')}`, () => {
        for (const { field, option, value } of settings) field.choose(option, value);
        // The button is about to go, and the keyboard's place with it.
        blamed.root.querySelector('summary')?.focus();
        onChange();
      }),
    );
}
