// The history page: finds stored calls.
/** @import {StoredCall} from './types.js' */
import {Refusal, get} from './api.js';
import {announce, complain, dateAndTime, field, find, fromTemplate, onSubmit, setChildren, setParts} from './dom.js';
import {signIn} from './sign-in.js';
import {openCall, titleOf} from './stored-call.js';
import {stateOf} from './words.js';

const PAGE = 50;

/** @type {StoredCall[]} */
let found = [];
let query = new URLSearchParams();
/** @type {?string} */
let selected = null;

function show() {
  setChildren(find('#found'), found.map((call) => [call.id, call]), ({id}) => {
    const item = fromTemplate('call-item');
    item.addEventListener('click', () => {
      selected = id;
      show();
      openCall(id);
    });
    return item;
  }, (item, call) => {
    const notes = [dateAndTime(call.started), call.state !== 'ended' && call.state, call.call?.abandoned && stateOf(call.call),
      call.gaps.length > 0 && 'with gaps'];
    setParts(item, {title: titleOf(call), note: notes.filter(Boolean).join(', ')});
    find('button', item).classList.toggle('emergency', call.emergency);
    find('button', item).setAttribute('aria-current', String(call.id === selected));
  });
}

/**
 * @param {StoredCall[]} newer Those that stay above what is found.
 * @returns {Promise<void>}
 */
async function search(newer) {
  const asked = query;
  try {
    /** @type {StoredCall[]} */
    const page = await get(`history?limit=${PAGE}&offset=${newer.length}&${String(asked).replaceAll('+', '%20')}`);
    if (asked !== query) return;
    found = [...newer, ...page.filter((call) => !newer.some(({id}) => id === call.id))];
    find('#older').hidden = page.length < PAGE;
    complain('');
    announce(`Calls found: ${found.length}.`);
    show();
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 401)) return complain(`The search failed: ${/** @type {Error} */ (error).message}.`);
    await signIn();
    find('#sign-in').hidden = true;
    find('#desk').hidden = false;
    field(document, 'number').focus();
    await search(newer);
  }
}

onSubmit(find('#search'), () => {
  query = new URLSearchParams();
  for (const name of ['from', 'to', 'number', 'incident']) {
    const {type, value} = field(document, name);
    if (value) query.set(name, type === 'text' ? value.trim() : new Date(value).toISOString());
  }
  search([]);
});
find('#older').onclick = () => search(found);
find('#dismiss').onclick = () => {
  complain('');
  find('#call-heading').focus();
};
search([]);
