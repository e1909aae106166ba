// Asks for the API's token.
import {setToken} from './api.js';
import {complain, field, find, onSubmit} from './dom.js';

/** @returns {Promise<void>} */
export async function signIn() {
  const form = find('#sign-in');
  find('#desk').hidden = true;
  form.hidden = false;
  field(form, 'token').focus();
  await new Promise((done) => form.addEventListener('submit', done, {once: true}));
  setToken(field(form, 'token').value.trim());
  complain('');
}

onSubmit(find('#sign-in'), () => {});
