import { dotRequestSchema } from '../http/schemas/dot.ts';

const NAME = `(${[...Object.keys(dotRequestSchema.shape), 'url', 'apiKey'].join('|')})`;
/** Quoted text is the user's own, and stays as it is. */
const QUOTED = /("(?:[^"\\]|\\.)*")/;

const OPTION_MENTIONS = [
  new RegExp(`\\b(?:the )?option ${NAME}\\b`, 'g'),
  new RegExp(`\\bthe ${NAME} option\\b`, 'g'),
  new RegExp(`(?<=\\bleave )${NAME}(?= out\\b)`, 'g'),
  new RegExp(`\`${NAME}\``, 'g'),
];
const ASSIGNMENT = new RegExp(`(?<![\\w-])${NAME}=`, 'g');

const PHRASES: [RegExp, string][] = [
  [/a multipart body; for any other use dtype/, 'two files; for one use --dtype'],
  [/\bthe options x and y\b|\bthe x and y options\b/g, '--x and --y'],
  [/\bin the query\b/g, 'as a flag'],
  [/\bin the body\b/g, 'in the file'],
  [/\bthe part (?=[xy]\b)/g, 'the file of '],
  [/\bsend (?=a file|it|them)/g, 'give '],
];

export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Rewords the API's text for the command line. The text may come from a service, so it is all we have. */
export function inFlagTerms(text: string): string {
  return text
    .split(QUOTED)
    .map((piece, at) => (at % 2 === 1 ? piece : reword(piece)))
    .join('');
}

function reword(text: string): string {
  let words = text.replace(/(?<=\w)&(?=\w+=)/g, ' ');
  for (const [phrase, replacement] of PHRASES) words = words.replace(phrase, replacement);
  for (const mention of OPTION_MENTIONS) words = words.replace(mention, (_all, name: string) => flagOf(name));
  return words.replace(ASSIGNMENT, (_all, name: string) => `${flagOf(name)} `);
}
