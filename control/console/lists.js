// The side of the page: queue, live calls, agents and recent calls.
/** @import {Call, Conference, Desk} from './types.js' */
import {send} from './api.js';
import {attempt, clockTime, find, fromTemplate, setChildren, setParts, setText} from './dom.js';
import {callTitle, conferenceTitle, needsOf, stateOf, waitOf} from './words.js';

const MOST_LISTED = 100;

/** @typedef {{id: string, title: string, note: string, emergency: boolean}} Entry */

/** @param {Conference} conference */
function isQueued(conference) {
  return conference.call?.kind !== 'callback' && ['waiting', 'ringing'].includes(conference.call?.state ?? '');
}

/**
 * @param {Conference} conference
 * @returns {Entry}
 */
function entryFor(conference) {
  const {id, emergency, call, participants, started} = conference;
  const note = call && isQueued(conference)
    ? `${call.place ? `number ${call.place}` : 'ringing'} in ${call.queue} since ${clockTime(started)}; ${needsOf(call)}`
    : `${participants.slice(0, 4).map((party) => party.name).join(', ')}; since ${clockTime(started)}`;
  const wait = call && waitOf(call);
  return {id, emergency, note: wait ? `${note}; ${wait}` : note, title: conferenceTitle(conference)};
}

/**
 * @param {Call} call
 * @returns {Entry}
 */
function entryForEnded(call) {
  return {id: call.id, emergency: call.emergency, title: callTitle(call), note: `${clockTime(call.started)}, ${stateOf(call)}`};
}

/**
 * @param {Conference[]} conferences In the order to show.
 * @param {Call[]} ended Those that are open and abandoned, and the recent ones.
 * @param {?string} selected
 * @param {(id: string) => void} select
 */
export function showCalls(conferences, ended, selected, select) {
  const open = ended.filter((call) => call.follow_up === 'open').reverse();
  /** @type {Record<string, Entry[]>} */
  const lists = {
    queue: conferences.filter(isQueued).slice(0, MOST_LISTED).map(entryFor),
    live: conferences.filter((each) => !isQueued(each)).slice(0, MOST_LISTED).map(entryFor),
    abandoned: open.slice(0, MOST_LISTED).map(entryForEnded),
    recent: ended.filter((call) => call.follow_up !== 'open' && !call.follows_up).map(entryForEnded),
  };
  find('#abandoned-panel').hidden = open.length === 0;
  setText(find('#abandoned-heading'), `Abandoned calls: ${open.length} to call back`);
  const focused = document.activeElement?.closest('#abandoned li, #queue li, #live li, #recent li')?.getAttribute('data-key');
  for (const [name, entries] of Object.entries(lists)) {
    setChildren(find(`#${name}`), entries.map((entry) => [entry.id, entry]), ({id}) => {
      const item = fromTemplate('call-item');
      item.addEventListener('click', () => select(id));
      return item;
    }, (item, {id, title, note, emergency}) => {
      setParts(item, {title, note});
      find('button', item).classList.toggle('emergency', emergency);
      find('button', item).setAttribute('aria-current', String(id === selected));
      if (id === focused) find('button', item).focus(); // It may have moved to another list.
    });
  }
  const unlisted = conferences.length - lists.queue.length - lists.live.length;
  find('#more').hidden = unlisted === 0;
  setText(find('#more'), `And ${unlisted} more.`);
}

/** @param {Desk} desk */
export function showDesk(desk) {
  const {state, reason} = desk.state.service;
  setText(find('#service-state'), `Service: ${state}${reason ? ` (${reason})` : ''}`);
  find('#service-state').classList.toggle('state', state !== 'Normal');
  const element = desk.state.element;
  setText(find('#alarm'), element.state === 'ServiceDisruption' ? `Alarm: ${element.reason}` : '');
  setChildren(find('#agents'), desk.agents.map((agent) => [agent.name, agent]), ({name}) => {
    const item = fromTemplate('agent-item');
    const choice = /** @type {HTMLSelectElement} */ (find('select', item));
    choice.addEventListener('change', () => attempt(`Set ${name} to ${choice.value}`,
      () => send('PATCH', `agents/${encodeURIComponent(name)}`, {presence: choice.value})));
    return item;
  }, (item, agent) => {
    const note = [agent.unreachable && `cannot be rung: ${agent.unreachable}`, agent.failure && `last ring failed: ${agent.failure}`,
      agent.in_call && 'ringing or in a call', agent.media.join(', '), agent.languages.join(' ')];
    setParts(item, {title: agent.name, note: note.filter(Boolean).join('; ')});
    find('[data-part="note"]', item).classList.toggle('state', (agent.unreachable ?? agent.failure) !== null && agent.presence !== 'off');
    /** @type {HTMLSelectElement} */ (find('select', item)).value = agent.presence;
  });
  const silent = desk.services.filter((service) => service.unreachable);
  find('#silent-services').hidden = silent.length === 0;
  setText(find('#silent-services'),
    silent.map(({name, unreachable}) => `The service ${name} cannot be rung: ${unreachable}.`).join(' '));
}
