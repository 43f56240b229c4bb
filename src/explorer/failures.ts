// Puts each error beside the input that can mend it.

import { QdotError, reasonOf } from '../common/errors.ts';
import type { DataPanel } from './data-panel.ts';
import { find } from './dom.ts';
import { hideResults } from './results.ts';

const DATA_CODES =
  /^(invalid_input|malformed_body|unsupported_format|body_too_large|non_finite_input|overflow)$/;

export function clearFailures(): void {
  for (const note of document.querySelectorAll('.error[role=alert]:not(#sweep-error)')) note.textContent = '';
  find('#retry').hidden = true;
}

export function showFailure(error: unknown, data: DataPanel, hasKey: boolean): void {
  const { message } = error as Error;
  const code = error instanceof QdotError ? error.code : '';
  const place = error instanceof QdotError ? error.place : {};
  const vector = place.vector ?? /^([xy])(Dtype)?$/.exec(place.option ?? '')?.[1];
  if (code === 'unauthorized' || place.option === 'apiKey') {
    askForKey(hasKey);
  } else if (place.option === 'tolerance') {
    find('#tolerance-error').textContent = message;
    hideResults('No result yet: check the tolerance.');
  } else if (vector || code.endsWith('_mismatch') || place.option || DATA_CODES.test(code)) {
    const name = vector === 'y' || (!vector && code.endsWith('_mismatch')) ? 'y' : 'x';
    const { remedies = [] } = error as QdotError;
    const hints = data.hints.wordsFor(remedies);
    const advice = hints.length > 0 ? `. Below, set ${hints.join(', or ')}.` : '';
    data[name].error.textContent = reasonOf(error as QdotError) + advice;
    // The other remedies pick a member or a dtype, which each vector has its own fields for.
    if (place.option || hints.length < remedies.length) data[name].revealReading();
    hideResults(`No result yet: see the note beside ${name}.`);
  } else {
    find('#general-error').textContent = message;
    find('#retry').hidden = false;
    hideResults('The call failed.');
  }
}

function askForKey(hasKey: boolean): void {
  const form = find('#key-form');
  const isFirstTime = form.hidden;
  form.hidden = false;
  if (isFirstTime) find('#key').focus();
  find('#key-error').textContent = hasKey
    ? 'The service does not accept this key.'
    : 'This service needs an API key. The page forgets it when you leave.';
  hideResults('No result yet: enter a key.');
}
