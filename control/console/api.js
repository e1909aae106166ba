// Requests and events. Both use fetch, since EventSource and <img> cannot send a token.

export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @param {string} token */
export function setToken(token) {
  sessionStorage.setItem('token', token);
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 * @returns {Promise<Response>}
 */
export async function send(method, path, body, signal = AbortSignal.timeout(15000)) {
  const headers = new Headers(body ? {'Content-Type': 'application/json'} : {});
  const token = sessionStorage.getItem('token');
  if (token) headers.set('Authorization', `Bearer ${token.replace(/[^!-~]/g, '?')}`);
  headers.set('Tercet-User', encodeURIComponent(`${sessionStorage.getItem('user') ?? 'Operator'} (console)`.replace(/\p{Surrogate}/gu, '?')));
  const response = await fetch(`v1/${path}`, {method, headers, signal, body: body && JSON.stringify(body)});
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({detail: response.statusText}));
  throw new Refusal(response.status, problem.detail);
}

/**
 * @param {string} path
 * @returns {Promise<any>}
 */
export async function get(path) {
  return (await send('GET', path)).json();
}

/**
 * Handles each event in turn, until the stream ends or falls silent, or the page is hidden.
 * @param {(name: string, data: any) => Promise<void>} handle
 * @returns {Promise<void>}
 */
export async function listen(handle) {
  const stop = new AbortController();
  const response = await send('GET', 'events', undefined, stop.signal);
  if (!response.body) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = ''; ;) {
      // The bridge writes every two seconds.
      const watchdog = setTimeout(() => stop.abort(), 8000);
      const {done, value} = await reader.read().finally(() => clearTimeout(watchdog));
      if (done || document.hidden) return;
      const events = (rest + value).split('\n\n');
      rest = events.pop() ?? '';
      for (const event of events) {
        const match = /^event: ([^\n]+)\ndata: ([^\n]*)$/.exec(event);
        if (match) await handle(match[1], JSON.parse(match[2]));
      }
    }
  } finally {
    stop.abort();
  }
}
