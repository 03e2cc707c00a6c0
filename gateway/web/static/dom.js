// Every word reaches the page through textContent, so no name can become markup.

export const byId = (id) => document.getElementById(id);

/** Leaves unchanged text alone, so that a selection survives and a screen reader stays quiet. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

/** For the gateway's messages, which mark commands and config keys with backticks. */
export function setMessage(element, message) {
  if (element.dataset.message === message) return;
  element.dataset.message = message;
  const pieces = message.split(/`([^`]+)`/).map((text, index) =>
    index % 2 ? Object.assign(document.createElement("code"), { textContent: text }) : text,
  );
  element.replaceChildren(...pieces.filter(Boolean));
}

export function setFields(root, texts) {
  for (const [field, text] of Object.entries(texts)) {
    setText(root.querySelector(`[data-field="${field}"]`), text);
  }
}

/** `state` is ok, warn, fault or idle. */
export function setState(element, [state, words]) {
  element.dataset.state = state;
  setText(element, words);
}

/** A bar that goes while it has the focus hands it on, or the keyboard would lose its place. */
export function showBar(bar, isShown, heir) {
  if (!isShown && bar.contains(document.activeElement)) heir.focus({ preventScroll: true });
  bar.hidden = !isShown;
}

/** One row for each item, from the list's template. Rows are reused, so they keep the focus. */
export function fillList(id, items, fillRow) {
  const list = byId(id);
  while (list.children.length > items.length) list.lastElementChild.remove();
  items.forEach((item, index) => {
    const row =
      list.children[index] ??
      list.appendChild(byId(`${id}-row`).content.firstElementChild.cloneNode(true));
    fillRow(row, item);
  });
}
