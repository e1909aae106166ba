// How calls are described.
/** @import {Call, Conference, Languages} from './types.js' */

/** @type {Record<string, string>} */
const STATES = {caller_left: 'caller has left', unanswered: 'never answered', dialing_in: 'dialling in', dialing_out: 'being called'};
/** @type {Record<string, string>} */
const KINDS = {incoming: 'Call', relay: 'Relayed call', callback: 'Call back', test: 'Test call', echo: 'Echo'};

/** @param {string} state */
export function stateName(state) {
  return STATES[state] ?? state;
}

/** @type {Record<string, string>} */
const FOLLOW_UPS = {open: 'to be called back', called_back: 'called back', closed: 'closed', dropped: 'dropped, since too many were open'};
/** @type {Record<string, string>} */
const WAITS = {on_hold: 'on hold', for_interpreter: 'waiting for an interpreter', without_interpreter: 'without an interpreter'};

/**
 * @param {Call} call
 * @returns {string} Empty unless the caller is connected, and still cannot talk.
 */
export function waitOf(call) {
  return WAITS[call.waits ?? ''] ?? '';
}

/** @param {Call} call */
export function stateOf(call) {
  const state = call.ending === 'the bridge stopped' ? 'interrupted' : stateName(call.state);
  const words = call.abandoned ? ['abandoned', FOLLOW_UPS[call.follow_up ?? '']] : [state, waitOf(call)];
  return words.filter(Boolean).join(', ');
}

/** @param {Call} call */
export function callTitle(call) {
  const kind = call.emergency && call.kind !== 'callback' ? 'Emergency' : KINDS[call.kind];
  return `${call.follows_up ? 'Follow-up' : kind}: ${call.caller.name}`;
}

/** @param {Conference} conference */
export function conferenceTitle(conference) {
  if (conference.call) return callTitle(conference.call);
  return conference.kind === 'room' ? `Room ${conference.name}` : `${KINDS[conference.kind]}: ${conference.participants[0]?.name}`;
}

/**
 * @param {(Languages | undefined)[]} all
 * @returns {string[]}
 */
export function tagsOf(all) {
  return [...new Set(all.flatMap((each) => (each ? [...each.send, ...each.receive] : [])))];
}

/** @param {Call} call */
export function needsOf(call) {
  return call.media.map((medium) => [medium, ...tagsOf([call.languages[medium]])].join(' ')).join(', ');
}
