// One stored call on the history page: its facts, transcript and files.
/** @import {StoredCall, StoredTranscript} from './types.js' */
import {get, send} from './api.js';
import {attempt, clockTime, dateAndTime, field, find, fromTemplate, setFacts, setParts, setText} from './dom.js';
import {authorOf, learnNames, withMarks} from './text.js';
import {callTitle, needsOf, stateOf} from './words.js';

/** @type {?string} */
let current = null;

/** @param {StoredCall} stored */
export function titleOf(stored) {
  return stored.call ? callTitle(stored.call) : `${stored.kind === 'room' ? `Room ${stored.name}` : 'Test'}: ${stored.names.join(', ')}`;
}

/**
 * @param {string} selector
 * @param {string[][]} rows
 */
function fillTable(selector, rows) {
  const body = /** @type {HTMLTableSectionElement} */ (find(selector));
  body.replaceChildren();
  for (const cells of rows) {
    const row = body.insertRow();
    for (const text of cells) row.insertCell().textContent = text;
  }
}

/**
 * @param {string} time
 * @param {string} author
 * @param {(string | Node)[]} words
 */
function lineOf(time, author, words) {
  const line = fromTemplate('passage');
  setText(find('time', line), clockTime(time));
  setParts(line, {author});
  find('[data-part="words"]', line).append(...words);
  return {time, line};
}

/** @returns {Promise<void>} */
async function showTranscript() {
  const id = current;
  /** @type {StoredTranscript} */
  const {passages, gaps} = await get(`history/${id}/transcript?erased=${field(document, 'erased').checked}`);
  const lines = passages.map((passage) => lineOf(passage.started, authorOf(passage),
    (passage.pieces ?? [{text: passage.text, erased: false}]).map(({text, erased}) => {
      const piece = document.createElement(erased ? 'del' : 'span');
      piece.append(...withMarks(text));
      return piece;
    })));
  for (const gap of gaps) {
    const mark = document.createElement('mark');
    mark.textContent = `until ${clockTime(gap.to)}, because ${gap.cause}`;
    lines.push(lineOf(gap.from, 'Gap in the recording', [mark]));
  }
  if (id === current) find('#passages').replaceChildren(...lines.sort((a, b) => a.time.localeCompare(b.time)).map(({line}) => line));
}

/** @param {StoredCall} stored */
function show(stored) {
  const {call, recording, parties = [], events = []} = stored;
  const size = recording && (recording.deleted ? 'Deleted by retention' : `${(recording.bytes / 1e6).toFixed(1)} MB`);
  setText(find('#call-heading'), titleOf(stored));
  setFacts(find('#facts'), [['Began', dateAndTime(stored.started)],
    ['Ended', stored.ended ? `${clockTime(stored.ended)}${stored.state === 'interrupted' ? ', when the bridge stopped' : ''}` : 'Not yet'],
    ['Outcome', call?.abandoned ? stateOf(call) : call?.ending],
    ['Caller', call?.caller.uri], ['Location', stored.location?.description], ['Needs', call && needsOf(call)],
    ['Services', call?.services.join(', ')], ['Incident', stored.incident_id], ['Recording', size ?? 'None']]);
  learnNames(parties);
  fillTable('#stored-parties', parties.map((party) => [String(party.id), `${party.name}, ${party.uri}`, party.role,
    Object.keys(party.media).join(', '),
    `${party.joined ? clockTime(party.joined) : 'Never'}${party.left ? `, until ${clockTime(party.left)} (${party.why})` : ''}`]));
  fillTable('#events', events.map(({time, kind, details}) => [clockTime(time), kind,
    Object.values(details).filter((value) => value !== null).map((value) => value.description ?? value).join(', ')]));
  find('#call-back').hidden = !call;
  find('#recorded').hidden = !recording || recording.deleted !== null;
  for (const part of ['#passages', '#files']) find(part).replaceChildren();
  play(null);
  find('#progress').hidden = true;
  find('#detail').hidden = false;
}

/** @param {?Blob} sound */
function play(sound) {
  const player = /** @type {HTMLAudioElement} */ (find('#player'));
  player.pause();
  URL.revokeObjectURL(player.src);
  player.hidden = sound === null;
  if (sound) player.src = URL.createObjectURL(sound);
}

/**
 * @param {?string} id
 * @param {string} name
 * @returns {Promise<Blob>}
 */
async function fetchFile(id, name) {
  return (await send('GET', `history/${id}/export/${name}`, undefined, AbortSignal.timeout(3600000))).blob();
}

/**
 * @param {?string} id
 * @param {string} name
 */
function downloadButton(id, name) {
  const button = document.createElement('button');
  button.textContent = name;
  button.setAttribute('aria-label', `Download ${name}`);
  button.onclick = () => attempt(`Download ${name}`, async () => {
    const link = document.createElement('a');
    link.href = URL.createObjectURL(await fetchFile(id, name));
    link.download = `${id}-${name}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
  return button;
}

/** @returns {Promise<void>} */
async function prepare() {
  const id = current;
  const bar = /** @type {HTMLProgressElement} */ (find('#progress'));
  let job = await (await send('POST', `history/${id}/export`, {erased: field(document, 'erased').checked})).json();
  while (['waiting', 'running'].includes(job.state) && id === current) {
    bar.hidden = false;
    bar.value = job.progress;
    await new Promise((done) => setTimeout(done, 300));
    job = await get(`history/${id}/export`);
  }
  if (id !== current) return;
  bar.hidden = true;
  if (job.failure) throw new Error(job.failure);
  find('#files').replaceChildren(...job.files.map((/** @type {string} */ name) => downloadButton(id, name)));
  const sound = await fetchFile(id, 'mixed.wav');
  if (id === current) play(sound);
}

/** @param {string} id */
export function openCall(id) {
  current = id;
  find('#detail').hidden = true;
  attempt('Open the call', async () => {
    const stored = await get(`history/${id}`);
    if (id !== current) return;
    show(stored);
    find('#call-heading').focus();
    if (!find('#recorded').hidden) await showTranscript();
  });
}

field(document, 'erased').onchange = () => attempt('Read the transcript', showTranscript);
find('#prepare').onclick = () => attempt('Export', prepare);
find('#call-back').onclick = () => attempt('Call back', async () => {
  const conference = await (await send('POST', `calls/${current}/callback`)).json();
  location.assign(`./#${conference.id}`);
});
