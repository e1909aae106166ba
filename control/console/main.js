// Keeps a copy of the bridge's state, from a full reading and then from events, and shows it.
/** @import {Call, Conference, Desk} from './types.js' */
import {Refusal, get, listen, send} from './api.js';
import {showCall, startActions} from './call.js';
import {announce, attempt, complain, field, find, setFacts, setText} from './dom.js';
import {showCalls, showDesk} from './lists.js';
import {keepStillsFresh} from './parties.js';
import {signIn} from './sign-in.js';
import {notePassage, openText} from './text.js';
import {startTyping} from './typing.js';
import {conferenceTitle} from './words.js';

const MOST_RECENT = 20;

/** @type {Map<string, Conference>} */
let conferences = new Map();
/** @type {Call[]} */
let recent = [];
/** @type {?Desk} */
let desk = null;
/** @type {?string} */
let selected = location.hash.slice(1) || null;
/** The user chose the selected call, or has worked on it, so it stays when it ends. */
let chosen = selected !== null;
let drawing = false;

/**
 * @param {Call[]} calls The newest first.
 * @returns {Call[]}
 */
function worthListing(calls) {
  let others = 0;
  return calls.filter((call) => call.follow_up === 'open' || ++others <= MOST_RECENT || call.id === selected);
}

function callOfSelected() {
  return conferences.get(selected ?? '')?.call ?? recent.find((call) => call.id === selected) ?? null;
}

/**
 * @param {?string} id
 * @param {boolean} byUser
 */
function select(id, byUser) {
  chosen = byUser;
  selected = id;
  openText(id, callOfSelected() !== null);
}

/** @param {string} id */
function choose(id) {
  select(id, true);
  draw();
  find('#call-heading').focus();
}

function draw() {
  if (!desk) return;
  const all = [...conferences.values()].sort((a, b) => Number(b.emergency) - Number(a.emergency) || a.started.localeCompare(b.started));
  // An ended call stays in view, for calling back, until there is a live one, unless the user has worked on it.
  const stays = conferences.has(selected ?? '') || (callOfSelected() !== null && (chosen || all.length === 0));
  if (!stays && selected !== (all[0]?.id ?? null)) {
    // Keys that were meant for one call must not go on into the next.
    if (find('#detail').contains(document.activeElement)) find('#call-heading').focus();
    select(all[0]?.id ?? null, false);
  }
  showCalls(all, recent, selected, choose);
  showDesk(desk);
  showCall(conferences.get(selected ?? '') ?? null, callOfSelected(), desk);
}

function drawSoon() {
  if (drawing) return;
  drawing = true;
  setTimeout(() => {
    drawing = false;
    draw();
  }, 50);
}

/** @returns {Promise<void>} */
async function readEverything() {
  const [status, live, calls, agents, queues, services, state] = await Promise.all(
    ['status', 'conferences?limit=2000', 'calls?limit=2000', 'agents', 'queues', 'services', 'state'].map(get));
  conferences = new Map(live.map((/** @type {Conference} */ each) => [each.id, each]));
  recent = worthListing(calls.filter((/** @type {Call} */ call) => !conferences.has(call.id)));
  desk = {agents, queues, services, state};
  setFacts(find('#dial'), [['Any room', status.dial.room.join(' or ')], ['Emergency call', status.dial.emergency.join(' or ')],
    ['Echo test', status.dial.echo.join(' or ')], ['Relayed call', status.relay_domain && `sip:NUMBER@${status.relay_domain}`]]);
  select(selected, chosen);
  const signedIn = !find('#sign-in').hidden;
  find('#sign-in').hidden = true;
  find('#desk').hidden = false;
  if (signedIn) find('#call-heading').focus();
  setText(find('#connection'), 'Connected');
}

/**
 * @param {string} name
 * @param {any} data
 * @returns {Promise<void>}
 */
async function onEvent(name, data) {
  if (name === 'text') return notePassage(data.conference, data.passage);
  if (name === 'ready') await readEverything();
  if (name === 'desk') desk = data;
  if (name === 'follow_up') recent = worthListing(recent.map((call) => (call.id === data.id ? data : call)));
  if (name === 'conference') {
    if (data.emergency && !conferences.has(data.id)) announce(`New call. ${conferenceTitle(data)}`);
    conferences.set(data.id, data);
  }
  if (name === 'ended') {
    if (data.conference === selected) announce('The selected call has ended.');
    conferences.delete(data.conference);
    if (data.call) recent = worthListing([data.call, ...recent.filter((call) => call.id !== data.call.id)]);
    if (data.call?.abandoned) announce(`Abandoned call from ${data.call.caller.name}.`);
    if (data.conference === selected) draw(); // Before a room of the same name can begin.
  }
  drawSoon();
}

/** @returns {Promise<never>} */
async function stayConnected() {
  for (;;) {
    // A browser has six connections for all its tabs, so one that is out of sight gives its own back.
    if (document.hidden) await new Promise((done) => document.addEventListener('visibilitychange', done, {once: true}));
    const error = await listen(onEvent).catch((/** @type {unknown} */ failure) => failure);
    const refusal = error instanceof Refusal ? error : null;
    setText(find('#connection'), refusal ? `Not connected: ${refusal.message}` : 'Not connected: what is shown may be out of date');
    await (refusal?.status === 401 ? signIn() : new Promise((done) => setTimeout(done, 1000)));
  }
}

async function startDemo() {
  if (!await attempt('Start the demo', () => send('POST', 'demo'))) return;
  await new Promise((done) => setTimeout(done, 2000));
  const {demo_failure: failure} = await get('status');
  if (failure) complain(`The demo failed: ${failure}.`);
}

field(document, 'author').addEventListener('change', () => sessionStorage.setItem('user', field(document, 'author').value));
find('#dismiss').onclick = () => {
  complain('');
  find('#call-heading').focus();
};
find('#detail').addEventListener('focusin', () => {
  chosen = true;
});
find('#demo').onclick = startDemo;
startTyping();
startActions((conference) => {
  if (!conferences.has(conference.id)) conferences.set(conference.id, conference);
  choose(conference.id);
});
keepStillsFresh();
stayConnected();
