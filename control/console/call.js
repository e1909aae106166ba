// The selected call: its facts, and what can be done to it as a whole.
/** @import {Call, Conference, Desk} from './types.js' */
import {send} from './api.js';
import {attempt, clockTime, field, find, onSubmit, setFacts, setOptions, setText} from './dom.js';
import {showParties} from './parties.js';
import {noteNames} from './text.js';
import {showReaders} from './typing.js';
import {callTitle, conferenceTitle, needsOf, stateOf, tagsOf} from './words.js';

/** @type {{conference: ?Conference, call: ?Call, desk: ?Desk}} */
let now = {conference: null, call: null, desk: null};

/** @returns {HTMLInputElement[]} */
function mediaBoxes() {
  return /** @type {HTMLInputElement[]} */ ([...find('#callback').querySelectorAll('[name="media"]')]);
}

/** @param {Call} call */
function prepareCallback(call) {
  for (const box of mediaBoxes()) box.checked = call.media.some((medium) => medium === box.value);
  const values = {languages: tagsOf(Object.values(call.languages)).join(', '), services: call.services.join(', ')};
  for (const [name, value] of Object.entries(values)) field(document, name).value = field(document, name).defaultValue = value;
}

/** @param {?Conference} conference */
function enteredAddress(conference) {
  return conference?.location?.method === 'Manual' ? conference.location.civic : {};
}

/**
 * What is sent replaces the whole address, so the form starts from the one that was entered.
 * @param {?Conference} conference
 */
function prepareAddress(conference) {
  const entered = enteredAddress(conference);
  for (const input of find('#emergency').querySelectorAll('input')) input.defaultValue = entered[input.name] ?? '';
  const called = conference?.emergency && conference.participants.some(({role}) => role === 'destination');
  setText(find('#emergency button'), called ? 'Send the address' : 'Add emergency service');
}

/**
 * @param {?Call} call
 * @returns {[string, string][]} A row for each line of the caller's data. Rows need names of their own.
 */
function dataOf(call) {
  return (call?.data ?? []).map(({kind, text}, index, all) => {
    const number = all.slice(0, index + 1).filter((fact) => fact.kind === kind).length;
    return [kind.charAt(0).toUpperCase() + kind.slice(1) + (number > 1 ? ` ${number}` : ''), text];
  });
}

/**
 * @param {?Conference} conference
 * @param {?Call} call
 */
function showFacts(conference, call) {
  const either = conference ?? call;
  setFacts(find('#facts'), [
    ['Location', either?.location?.description ?? (either?.emergency && 'Not given')],
    ['Location update', either?.location?.stale && 'A later location came, and could not be read.'],
    ['Other places given', either?.location?.others?.join(' | ')],
    ...dataOf(call),
    ['Caller', call && `${call.caller.uri}, to ${call.dialled}`],
    ['Needs', call && needsOf(call) + (call.relay_present ? '; a relay service is in their call' : '')],
    ['No service', call?.unserved && 'No service is available for these needs.'],
    ['Asks for service', call?.suggested_service],
    ['State', call && `${stateOf(call)}${call.agent ? `, taken by ${call.agent}` : ''}; began ${clockTime(call.started)}`],
    ['Ending', call?.ending],
    ['Last failure', call?.failure],
    ['Incident', either?.incident_id],
    ['To join, dial', conference?.uri],
  ]);
}

/**
 * @param {?Conference} conference Null once it has ended.
 * @param {?Call} call
 * @param {Desk} desk
 */
export function showCall(conference, call, desk) {
  const mayCallBack = call !== null && ['caller_left', 'ended', 'unanswered'].includes(call.state);
  if (mayCallBack && (find('#callback').hidden || call.id !== now.call?.id)) prepareCallback(call);
  // An address that was entered for one caller must not be sent for the next.
  if (conference?.id !== now.conference?.id) /** @type {HTMLFormElement} */ (find('#emergency')).reset();
  prepareAddress(conference);
  now = {conference, call, desk};

  const hadFocus = find('#call').contains(document.activeElement);
  const open = conference !== null && !['test', 'echo'].includes(conference.kind);
  /** @type {[string, string][]} */
  const services = desk.services.map(({name, kind, languages}) => [name, `${name} (${[kind, ...languages].join(' ')})`]);
  if (call?.suggested_service) services.unshift([call.suggested_service, `The caller's own: ${call.suggested_service}`]);
  const visible = {welcome: !conference && !call, detail: conference ?? call, typing: open, transfer: open, end: conference,
    add: open && services.length > 0, emergency: conference && call?.relayed, callback: mayCallBack,
    close: call?.follow_up === 'open'};
  for (const [id, shown] of Object.entries(visible)) find(`#${id}`).hidden = !shown;
  if (hadFocus && !document.activeElement?.checkVisibility()) find('#call-heading').focus();

  setText(find('#call-heading'), conference ? conferenceTitle(conference) : call ? callTitle(call) : 'No calls');
  showFacts(conference, call);
  showParties(conference);
  noteNames(conference?.participants ?? []);
  showReaders(conference);
  setOptions(field(document, 'service'), services);
  setOptions(find('#targets'), [...new Map([...desk.queues.map(({name}) => /** @type {const} */ ([name, 'Queue'])),
    ...desk.agents.map(({name}) => /** @type {const} */ ([name, 'Agent']))])]);
}

/**
 * @param {string} what
 * @param {string} route
 * @param {object} body
 */
function post(what, route, body) {
  return attempt(what, () => send('POST', `conferences/${now.conference?.id}/${route}`, body));
}

/** @param {string} button */
async function callTarget(button) {
  const name = field(document, 'target').value.trim();
  const kind = now.desk?.agents.some((agent) => agent.name === name) ? 'agent'
    : now.desk?.queues.some((queue) => queue.name === name) && button === 'transfer' ? 'queue' : 'uri';
  const target = {[kind]: kind === 'uri' && /^[^:]+@/.test(name) ? `sip:${name}` : name};
  const done = button === 'transfer' ? await post(`Transfer to ${name}`, 'transfer', target)
    : await post(`Call ${name}`, 'participants', {...target, monitor: button === 'monitor'});
  if (done) field(document, 'target').value = '';
}

function addEmergencyService() {
  const inputs = [...find('#emergency').querySelectorAll('input')].filter((input) => input.value.trim());
  const civic = Object.fromEntries(inputs.map(({name, value}) => [name, name === 'country' ? value.toUpperCase() : value]));
  const before = Object.entries(enteredAddress(now.conference));
  const notInForm = Object.fromEntries(before.filter(([name]) => !find('#emergency').querySelector(`[name="${CSS.escape(name)}"]`)));
  post('Call the emergency service', 'emergency', inputs.length > 0 ? {location: {civic: {...notInForm, ...civic}}} : {});
}

/** @param {(conference: Conference) => void} follow */
function callBack(follow) {
  /** @type {Record<string, string[]>} */
  const body = {media: mediaBoxes().filter((box) => box.checked).map((box) => box.value)};
  for (const name of ['languages', 'services']) {
    const {value, defaultValue} = field(document, name);
    if (value !== defaultValue) body[name] = value.split(name === 'services' ? ',' : /[ ,]/).map((each) => each.trim()).filter(Boolean);
  }
  attempt('Call back', async () => follow(await (await send('POST', `calls/${now.call?.id}/callback`, body)).json()));
}

/** @param {(conference: Conference) => void} follow Given a conference that the user has started. */
export function startActions(follow) {
  onSubmit(find('#add'), () => {
    const service = field(document, 'service').value;
    post(`Call ${service}`, 'participants', {service});
  });
  onSubmit(find('#transfer'), callTarget);
  onSubmit(find('#emergency'), addEmergencyService);
  onSubmit(find('#callback'), () => callBack(follow));
  find('#close').onclick = () => {
    const id = now.call?.id;
    if (confirm('Close this abandoned call without calling back?')) attempt('Close the call', () => send('POST', `calls/${id}/close`));
  };
  find('#end').onclick = () => {
    const id = now.conference?.id;
    if (confirm('Hang up on everybody in this call?')) attempt('End the call', () => send('DELETE', `conferences/${id}`));
  };
}
