// Joins the parts of the page.

import { call } from "./api.js";
import { element, find } from "./dom.js";
import { ModelFile } from "./file.js";
import { Live } from "./live.js";
import * as panels from "./panels.js";
import { Parameters } from "./parameters.js";
import { Text } from "./text.js";

const PAUSE_MS = { typing: 120, control: 30 };

const text = new Text((changes, isFromControl) => {
  parameters.follow(changes, isFromControl);
  file.showState();
  live.update(isFromControl ? PAUSE_MS.control : PAUSE_MS.typing);
});
const parameters = new Parameters(text);
const live = new Live(text, parameters);
const file = new ModelFile(text, () => {
  panels.clear();
  parameters.show([]);
  text.showProblems([]);
  live.update(0);
});

function card(model) {
  const onclick = () => {
    find("#gallery").close();
    file.openExample(model);
  };
  return element(
    "button",
    { onclick },
    element("b", {}, model.title ?? model.name),
    element("span", {}, model.description ?? ""),
    element("code", {}, model.name),
  );
}

async function openGallery() {
  const cards = find("#cards");
  find("#gallery").showModal();
  if (cards.children.length) return;
  cards.textContent = "Reading the models…";
  try {
    cards.replaceChildren(...(await call("gallery")).map(card));
  } catch (error) {
    cards.textContent = error.message;
  }
}

find("#save").onclick = () => file.save();
find("#download").onclick = () => file.download();
find("#back").onclick = () => file.open();
find("#open-gallery").onclick = openGallery;
find("#close-gallery").onclick = () => find("#gallery").close();

addEventListener("keydown", (event) => {
  // On a Cyrillic or Greek keyboard, the key is known only by its place.
  const isS = /^[a-z]$/i.test(event.key) ? /s/i.test(event.key) : event.code === "KeyS";
  if (!isS || !(event.ctrlKey || event.metaKey) || event.altKey) return;
  event.preventDefault();
  if (event.target.matches(".control [type=text]")) event.target.blur(); // which enters its value
  file.save();
});
addEventListener("beforeunload", (event) => {
  if (file.isChanged) event.preventDefault();
});
addEventListener("focus", () => file.refresh());

await file.open();
