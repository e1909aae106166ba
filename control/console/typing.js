// Typing into the selected call. Each key is sent as it is pressed, in order, and kept until the bridge has it.
/** @import {Conference} from './types.js' */
import {Refusal, send} from './api.js';
import {complain, field, find, onSubmit, setOptions} from './dom.js';

/** So that two consoles under one name do not erase each other's text. */
const WRITER = Math.random().toString(36).slice(2);

/** @type {?string} */
let conference = null;
/** The box's content that has gone into the outbox. */
let line = '';
/** @type {{path: string, body: {text: string, name: string, writer: string, to?: number}}[]} */
const outbox = [];

/** @returns {Promise<void>} */
async function drain() {
  for (let delayed = false; outbox.length > 0;) {
    const {path, body} = outbox[0];
    try {
      await send('POST', path, body);
      outbox.shift();
      if (delayed) complain('');
      delayed = false;
    } catch (error) {
      delayed = !(error instanceof Refusal) || error.status === 503;
      if (delayed) {
        complain('What you type is not reaching the bridge. It is kept, and sent when that is possible.');
        await new Promise((done) => setTimeout(done, 1000));
        continue;
      }
      // Later keys of the same line would arrive with a gap before them.
      const other = outbox.findIndex((each) => each.path !== path || each.body.to !== body.to);
      const unsent = outbox.splice(0, other < 0 ? outbox.length : other).map((each) => each.body.text).join('');
      complain(`“${unsent.replaceAll('\b', '⌫')}” was not sent: ${/** @type {Refusal} */ (error).message}.`);
      if (path === `conferences/${conference}/text` && outbox.length === 0) line = '';
    }
  }
}

/** @param {string} ending */
function sendChanges(ending) {
  const box = field(document, 'text');
  const [before, after] = [[...line], [...box.value]];
  const differs = before.findIndex((character, index) => character !== after[index]);
  const common = differs < 0 ? before.length : differs;
  const text = '\b'.repeat(before.length - common) + after.slice(common).join('') + ending;
  if (ending) box.value = '';
  line = box.value;
  const body = {text, name: field(document, 'author').value, writer: WRITER, to: Number(field(document, 'to').value) || undefined};
  if (text && outbox.push({path: `conferences/${conference}/text`, body}) === 1) drain();
}

/** A line belongs to one call, one author and one audience. */
function beginLine() {
  field(document, 'text').value = line = '';
}

/** @param {?Conference} selected */
export function showReaders(selected) {
  const to = /** @type {HTMLSelectElement} */ (find('[name="to"]'));
  if (conference !== (selected?.id ?? null)) {
    conference = selected?.id ?? null;
    to.value = '0';
    beginLine();
  }
  /** @type {[number, string][]} */
  const readers = (selected?.participants ?? []).filter((party) => party.media.text ?? party.gateway).map((party) => [party.id, party.name]);
  // What was meant for one who has left must not go to everybody.
  const chosen = Number(to.value);
  if (chosen && !readers.some(([id]) => id === chosen)) readers.push([chosen, 'One who has left']);
  setOptions(to, [[0, 'Everybody'], ...readers]);
}

export function startTyping() {
  const box = field(document, 'text');
  box.addEventListener('input', (event) => event instanceof InputEvent && event.isComposing || sendChanges(''));
  box.addEventListener('compositionend', () => sendChanges(''));
  for (const name of ['to', 'author']) field(document, name).addEventListener('change', beginLine);
  onSubmit(find('#typing'), () => sendChanges('\n'));
}
