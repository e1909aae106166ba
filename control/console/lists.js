// The side of the page: queue, live calls, agents and recent calls.
/** @import {Call, Conference, Desk} from './types.js' */
import {send} from './api.js';
import {attempt, clockTime, find, fromTemplate, setChildren, setParts, setText} from './dom.js';
import {callTitle, conferenceTitle, needsOf, stateName} from './words.js';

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
  return {id, emergency, note, title: conferenceTitle(conference)};
}

/**
 * @param {Conference[]} conferences In the order to show.
 * @param {Call[]} recent
 * @param {?string} selected
 * @param {(id: string) => void} select
 */
export function showCalls(conferences, recent, selected, select) {
  /** @type {Record<string, Entry[]>} */
  const lists = {
    queue: conferences.filter(isQueued).slice(0, MOST_LISTED).map(entryFor),
    live: conferences.filter((each) => !isQueued(each)).slice(0, MOST_LISTED).map(entryFor),
    recent: recent.map((call) => ({id: call.id, emergency: call.emergency, title: callTitle(call),
      note: `${clockTime(call.started)}, ${stateName(call.state)}`})),
  };
  const focused = document.activeElement?.closest('#queue li, #live li, #recent li')?.getAttribute('data-key');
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
  const element = desk.state.element;
  setText(find('#alarm'), element.state === 'ServiceDisruption' ? `Alarm: ${element.reason}` : '');
  setChildren(find('#agents'), desk.agents.map((agent) => [agent.name, agent]), ({name}) => {
    const item = fromTemplate('agent-item');
    const choice = /** @type {HTMLSelectElement} */ (find('select', item));
    choice.addEventListener('change', () => attempt(`Set ${name} to ${choice.value}`,
      () => send('PATCH', `agents/${encodeURIComponent(name)}`, {presence: choice.value})));
    return item;
  }, (item, agent) => {
    const note = [...(agent.in_call ? ['in a call'] : []), agent.media.join(', '), agent.languages.join(' ')];
    setParts(item, {title: agent.name, note: note.filter(Boolean).join('; ')});
    /** @type {HTMLSelectElement} */ (find('select', item)).value = agent.presence;
  });
}
