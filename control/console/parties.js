// One card for each party of the selected call.
/** @import {Conference, Medium, Participant, Pictures, Stream} from './types.js' */
import {send} from './api.js';
import {attempt, field, find, fromTemplate, onSubmit, setChildren, setOptions, setParts, setText} from './dom.js';
import {stateName, tagsOf} from './words.js';

/** A browser opens only six connections to us, and each still makes the bridge decode that party's video. */
const STILLS_AT_ONCE = 2;
const MOST_STILLS = 9;

/** @type {WeakMap<Element, {path: string, party: Participant}>} */
const shown = new WeakMap();

/** @param {Stream} stream */
function qualityOf({quality: {from_party: from, to_party: to, round_trip_ms: trip}}) {
  const loss = Math.max(from?.loss_percent ?? 0, to?.loss_percent ?? 0);
  if (!from && !to) return 'no report yet';
  return [`${Math.ceil(loss)}\u00A0%\u00A0lost`, from && `jitter ${Math.round(from.jitter_ms)}\u00A0ms`,
    trip && trip >= 1 && `round trip ${Math.round(trip)}\u00A0ms`].filter(Boolean).join(', ');
}

/**
 * @param {string} lead
 * @param {Pictures} pictures
 */
function describePictures(lead, {frames_per_second: rate, freezes, longest_freeze_ms: longest}) {
  const seconds = `${(longest / 1000).toFixed(1)}\u00A0s`;
  const frozen = freezes === 1 ? `, 1\u00A0freeze of ${seconds}` : `, ${freezes}\u00A0freezes of up to ${seconds}`;
  return `${lead} ${Math.round(rate)}\u00A0pictures a second${freezes > 0 ? frozen : ''}.`;
}

/** @param {Participant} party */
function picturesOf({media}) {
  const pictures = media.video?.pictures;
  if (!pictures) return '';
  return [describePictures('Their camera:', pictures.from_party), describePictures('They get', pictures.to_party),
    pictures.bandwidth_kbps && `Their link takes about ${pictures.bandwidth_kbps}\u00A0kbit/s.`].filter(Boolean).join(' ');
}

/** @param {Participant} party */
function troublesOf({media}) {
  return Object.entries(media).map(([medium, {trouble}]) => trouble && {
    stopped: `No ${medium} is coming from them.`,
    refused: `Their ${medium} arrives, but cannot be used.`,
    echo: 'The others hear their own echo from them.',
  }[trouble]).filter(Boolean).join(' ');
}

/**
 * @param {Participant} party
 * @param {Participant[]} others
 */
function controlsOf({controls}, others) {
  const listener = others.find((other) => other.id === controls.whisper?.to);
  return [controls.mute.length > 0 && `Muted: ${controls.mute.join(', ')}.`,
    controls.hold.length > 0 && `On hold: ${controls.hold.join(', ')}.`,
    listener && `Whispers to ${listener.name}.`,
    controls.gain_db !== 0 && `Gain ${controls.gain_db} dB.`,
    controls.carry_over !== 'none' && `Carry-over: ${controls.carry_over}.`].filter(Boolean).join(' ');
}

/** @param {Element} card */
function checkboxes(card) {
  return /** @type {HTMLInputElement[]} */ ([...card.querySelectorAll('[type="checkbox"]')]);
}

/** @returns {HTMLElement} */
function createCard() {
  const card = fromTemplate('party');
  /**
   * @param {string} what
   * @param {(party: Participant) => object} change
   */
  const patch = (what, change) => {
    const now = shown.get(card);
    if (now) attempt(`${what} for ${now.party.name}`, () => send('PATCH', now.path, change(now.party)));
  };
  find('[data-act="mute"]', card).onclick = () => patch('Mute', ({controls}) => ({mute: controls.mute.length === 0}));
  find('[data-act="hold"]', card).onclick = () => patch('Hold', ({controls}) => ({hold: controls.hold.length === 0}));
  find('[data-act="remove"]', card).onclick = () => {
    const now = shown.get(card);
    if (now && confirm(`Hang up on ${now.party.name}?`)) attempt(`Remove ${now.party.name}`, () => send('DELETE', now.path));
  };
  onSubmit(find('form', card), () => {
    const to = Number(field(card, 'listener').value);
    patch('Whisper', ({controls}) => ({whisper: controls.whisper?.to === to ? null : {to}}));
  });
  find('fieldset', card).onchange = () =>
    patch('Mute', () => ({mute: checkboxes(card).filter((box) => box.checked).map((box) => box.value)}));
  field(card, 'gain').onchange = () => patch('Gain', () => ({gain_db: Number(field(card, 'gain').value)}));
  field(card, 'carry').onchange = () => patch('Carry-over', () => ({carry_over: field(card, 'carry').value}));
  field(card, 'tty').onchange = () => patch('TTY', () => ({tty: field(card, 'tty').value}));
  field(card, 'pin').onchange = () => patch('Pin', () => ({pin: Number(field(card, 'pin').value) || null}));
  return card;
}

/**
 * @param {HTMLElement} card
 * @param {Participant} party
 * @param {Participant[]} others
 */
function showControls(card, {name, controls}, others) {
  const pressed = {mute: controls.mute.length > 0, hold: controls.hold.length > 0, whisper: Boolean(controls.whisper)};
  for (const [act, on] of Object.entries(pressed)) find(`[data-act="${act}"]`, card).setAttribute('aria-pressed', String(on));
  for (const button of card.querySelectorAll('button')) button.setAttribute('aria-label', `${button.textContent}: ${name}`);
  /** @type {[number, string][]} */
  const names = others.map((other) => [other.id, other.name]);
  find('form', card).hidden = others.length === 0;
  setOptions(field(card, 'listener'), [['', 'Choose'], ...names]);
  setOptions(field(card, 'pin'), [[0, 'Automatic'], ...names]);
  for (const box of checkboxes(card)) box.checked = controls.mute.includes(/** @type {Medium} */ (box.value));
  const values = {gain: controls.gain_db, carry: controls.carry_over, tty: controls.tty, pin: controls.pin ?? 0};
  for (const [key, value] of Object.entries(values)) {
    if (field(card, key) !== document.activeElement) field(card, key).value = String(value);
  }
  const listener = String(controls.whisper?.to ?? '');
  if (card.dataset.listener !== listener) field(card, 'listener').value = card.dataset.listener = listener;
}

/** @param {?Conference} conference */
export function showParties(conference) {
  const all = conference?.participants ?? [];
  setChildren(find('#parties'), all.map((party) => [party.id, party]), createCard, (card, party) => {
    shown.set(card, {party, path: `conferences/${conference?.id}/participants/${party.id}`});
    const others = all.filter((other) => other !== party);
    card.setAttribute('aria-label', party.name);
    setParts(card, {
      name: party.name,
      role: party.status === 'connected' ? party.role : `${party.role}, ${stateName(party.status)}`,
      uri: party.gateway ? `${party.uri}, by ${party.gateway === 'tty' ? 'TTY' : party.gateway}` : party.uri,
      location: party.location ? `At ${party.location.description}` : '',
      controls: controlsOf(party, others),
      trouble: troublesOf(party),
      pictures: picturesOf(party),
    });
    const streams = Object.entries(party.media);
    find('table', card).hidden = streams.length === 0;
    setChildren(find('tbody', card), streams.map((entry) => [entry[0], entry]), () => fromTemplate('stream'), (row, [medium, stream]) => {
      const cells = [medium, tagsOf([stream.languages]).join(' ') || 'unknown', qualityOf(stream)];
      cells.forEach((text, index) => setText(row.children[index], text));
    });
    find('img', card).setAttribute('alt', `Video from ${party.name}`);
    if (!party.media.video) find('img', card).hidden = true;
    showControls(card, party, others);
  });
}

/** @param {Element} card */
async function refreshStill(card) {
  const image = /** @type {HTMLImageElement} */ (find('img', card));
  const picture = await send('GET', `${shown.get(card)?.path}/still`).then((response) => response.blob()).catch(() => null);
  image.hidden = !picture; // An old picture must not pass for a live one.
  if (!picture) return;
  const url = URL.createObjectURL(picture);
  image.src = url;
  await image.decode().catch(() => null);
  URL.revokeObjectURL(url);
}

/** @returns {Promise<never>} */
export async function keepStillsFresh() {
  for (;;) {
    const hasVideo = (/** @type {Element} */ card) => shown.get(card)?.party.media.video;
    const cards = [...find('#parties').children].filter(hasVideo).slice(0, document.hidden ? 0 : MOST_STILLS);
    const work = async () => {
      for (let card = cards.shift(); card; card = cards.shift()) await refreshStill(card);
    };
    await Promise.all([new Promise((done) => setTimeout(done, 1000)), ...Array.from({length: STILLS_AT_ONCE}, work)]);
  }
}
