// The selected call's text, as it is typed.
/** @import {Participant, Passage} from './types.js' */
import {get} from './api.js';
import {clockTime, complain, find, fromTemplate, setChildren, setParts, setText} from './dom.js';

const LOSS_MARK = '\uFFFD';
const MOST_PASSAGES = 1000;
/** A screen reader is given what somebody has typed once they pause this long, not letter by letter. */
const PAUSE_MS = 1200;

/** @type {?string} */
let conference = null;
/** @type {Map<number, Passage>} */
let passages = new Map();
/** @type {Map<number, string>} */
let names = new Map();
/** @type {Map<number, {said: string, timer: number}>} */
let speech = new Map();

/**
 * @param {string} text
 * @returns {(string | Node)[]} With each loss mark spelled out.
 */
export function withMarks(text) {
  return text.split(LOSS_MARK).flatMap((piece, index) => {
    const mark = document.createElement('mark');
    mark.textContent = `${LOSS_MARK} text lost`;
    return index === 0 ? [piece] : [mark, piece];
  });
}

/** @param {{name: string, only_to: ?number, withheld: boolean}} passage */
export function authorOf({name, only_to: to, withheld}) {
  return `${name}${to === null ? '' : ` to ${names.get(to) ?? 'one party'}`}${withheld ? ' (withheld)' : ''}:`;
}

/**
 * @param {HTMLElement} line
 * @param {Passage} passage
 */
function showPassage(line, passage) {
  setParts(line, {author: authorOf(passage)});
  if (line.dataset.revision === String(passage.revision)) return;
  line.dataset.revision = String(passage.revision);
  line.classList.toggle('bridge', passage.participant === null && passage.name === 'Bridge');
  setText(find('time', line), clockTime(passage.started));
  find('[data-part="words"]', line).replaceChildren(...withMarks(passage.text));
}

function show() {
  const box = find('#text');
  const atEnd = box.scrollHeight - box.scrollTop - box.clientHeight < 30;
  const all = [...passages].sort(([a], [b]) => a - b);
  for (const [id] of all.splice(0, all.length - MOST_PASSAGES)) {
    passages.delete(id);
    find('#dropped').hidden = false;
  }
  setChildren(find('#passages'), all.filter(([, passage]) => passage.text), () => fromTemplate('passage'), showPassage);
  if (atEnd) box.scrollTop = box.scrollHeight;
}

/** @param {Passage} passage */
function speakLater(passage) {
  const entry = speech.get(passage.id) ?? {said: passages.get(passage.id)?.text ?? '', timer: 0};
  speech.set(passage.id, entry);
  clearTimeout(entry.timer);
  entry.timer = setTimeout(() => {
    // After an erasure the whole passage is read again.
    const news = passage.text.startsWith(entry.said) ? passage.text.slice(entry.said.length) : passage.text;
    speech.delete(passage.id);
    const line = document.createElement('p');
    line.textContent = `${authorOf(passage)} ${news.replaceAll(LOSS_MARK, ' (text lost) ')}`;
    if (news.trim()) find('#spoken').append(line);
    if (find('#spoken').children.length > 20) find('#spoken').children[0].remove();
  }, PAUSE_MS);
}

/** @param {Passage} passage */
function isNew(passage) {
  return passage.revision > (passages.get(passage.id)?.revision ?? 0);
}

/**
 * @param {string} id
 * @param {Passage} passage
 */
export function notePassage(id, passage) {
  if (id !== conference || !isNew(passage)) return;
  speakLater(passage);
  passages.set(passage.id, passage);
  show();
}

/**
 * @param {?string} id
 * @param {boolean} served Whether it is among the calls, whose text is kept after they end.
 * @returns {Promise<void>}
 */
export async function openText(id, served) {
  if (id !== conference) names = new Map();
  conference = id;
  for (const {timer} of speech.values()) clearTimeout(timer);
  [passages, speech] = [new Map(), new Map()];
  find('#passages').replaceChildren();
  find('#dropped').hidden = true;
  if (id === null) return;
  const mine = passages;
  const transcript = await get(`${served ? 'calls' : 'conferences'}/${id}/text`).catch((error) => {
    if (error.status !== 404) complain(`The text so far could not be read: ${error.message}.`);
  });
  if (!transcript || mine !== passages) return;
  find('#dropped').hidden = transcript.dropped === 0;
  for (const passage of transcript.passages.filter(isNew)) passages.set(passage.id, passage);
  show();
}

/** @param {Participant[]} parties */
export function learnNames(parties) {
  for (const party of parties) names.set(party.id, party.name);
}

/** @param {Participant[]} parties */
export function noteNames(parties) {
  learnNames(parties);
  show();
}
