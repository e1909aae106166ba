// Changes the page in place, so that focus and a screen reader's position survive. Text is only ever set as text.

/**
 * @template {Element} [T=HTMLElement]
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {T}
 */
export function find(selector, within = document) {
  const found = within.querySelector(selector);
  if (!found) throw new Error(`the page has no ${selector}`);
  return /** @type {T} */ (found);
}

/**
 * @param {ParentNode} within
 * @param {string} name
 * @returns {HTMLInputElement}
 */
export function field(within, name) {
  return find(`[name="${name}"]`, within);
}

/**
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {ParentNode} within
 * @param {Record<string, string>} parts Text by `data-part`.
 */
export function setParts(within, parts) {
  for (const [name, text] of Object.entries(parts)) setText(find(`[data-part="${name}"]`, within), text);
}

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function fromTemplate(id) {
  const template = /** @type {HTMLTemplateElement} */ (find(`#${id}`));
  return /** @type {HTMLElement} */ (document.importNode(find('*', template.content), true));
}

/**
 * Gives `parent` one child for each item, in order, keeping those that it has.
 * @template T
 * @param {Element} parent
 * @param {[string | number, T][]} items Each with its key.
 * @param {(item: T) => HTMLElement} create
 * @param {(element: HTMLElement, item: T) => void} update
 */
export function setChildren(parent, items, create, update) {
  const keys = new Set(items.map(([key]) => String(key)));
  /** @type {Map<string | undefined, HTMLElement>} */
  const kept = new Map();
  for (const child of /** @type {HTMLElement[]} */ ([...parent.children])) {
    if (keys.has(child.dataset.key ?? '')) {
      kept.set(child.dataset.key, child);
      continue;
    }
    if (child.contains(document.activeElement) && !child.matches('li')) find('#call-heading').focus();
    child.remove();
  }
  items.forEach(([key, item], index) => {
    const element = kept.get(String(key)) ?? create(item);
    element.dataset.key = String(key);
    if (parent.children[index] !== element) {
      const focused = document.activeElement;
      parent.insertBefore(element, parent.children[index] ?? null);
      if (focused instanceof HTMLElement && element.contains(focused)) focused.focus();
    }
    update(element, item);
  });
}

/**
 * @param {Element} select
 * @param {[string | number, string][]} options Each value with its label.
 */
export function setOptions(select, options) {
  setChildren(select, options.map(([value, label]) => [value, {value, label}]), ({value}) => new Option('', String(value)),
    (option, {label}) => setText(option, label));
}

/**
 * @param {Element} list
 * @param {[string, string | null | undefined | false][]} facts Those without a value are left out.
 */
export function setFacts(list, facts) {
  setChildren(list, facts.filter(([, value]) => value).map((fact) => [fact[0], fact]), () => fromTemplate('fact'),
    (row, [name, value]) => {
      setText(find('dt', row), name);
      setText(find('dd', row), String(value));
    });
}

/**
 * @param {string} timestamp
 * @returns {string} In a form that `tercet calls list --from` reads.
 */
export function dateAndTime(timestamp) {
  return `${new Date(timestamp).toLocaleDateString('en-GB', {dateStyle: 'medium'})} ${clockTime(timestamp)}`;
}

/** @param {string} timestamp */
export function clockTime(timestamp) {
  return new Date(timestamp).toLocaleTimeString([], {hour12: false});
}

/** @param {string} text For screen readers. */
export function announce(text) {
  find('#news').textContent = text;
}

/** @param {string} text */
export function complain(text) {
  find('#trouble').hidden = !text;
  find('#trouble-text').textContent = text;
}

/**
 * Does what the user asked for, and says how it went.
 * @param {string} what Such as "Mute Ann".
 * @param {() => Promise<unknown>} action
 * @returns {Promise<boolean>}
 */
export async function attempt(what, action) {
  try {
    await action();
    complain('');
    announce(`${what}: done.`);
    return true;
  } catch (error) {
    complain(`${what} failed: ${error instanceof Error ? error.message : error}.`);
    return false;
  }
}

/**
 * @param {HTMLElement} form
 * @param {(button: string) => void} handle Gets the name of the button that was used.
 */
export function onSubmit(form, handle) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    handle(event.submitter?.getAttribute('name') ?? '');
  });
}
