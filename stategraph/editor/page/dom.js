// Small helpers. Every string goes into the page as a text node, never as markup.

export const find = (selector) => document.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A message, with what it has in `backticks` set as code. */
export function prose(text) {
  const sentence = text.charAt(0).toUpperCase() + text.slice(1);
  return sentence.split(/`([^`]*)`/).map((part, at) => (at % 2 ? element("code", {}, part) : part));
}

/** Resolves to the key of the choice made; or to "" for the first button, which does no harm. */
export function ask(title, text, choices = {}) {
  const dialog = find("#question");
  const labels = { "": Object.keys(choices).length ? "Cancel" : "Close", ...choices };
  dialog.querySelector("h1").textContent = title;
  dialog.querySelector("p").replaceChildren(...prose(text));
  dialog.querySelector(".choices").replaceChildren(
    ...Object.entries(labels).map(([key, label]) =>
      element("button", { onclick: () => dialog.close(key) }, label),
    ),
  );
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}
