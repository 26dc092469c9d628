// The diagram, measures and curves. Each is marked stale until it answers to the present text.

import { showCharts } from "./charts.js";
import { element, find } from "./dom.js";

const PANELS = ["#diagram", "#measures", "#curves", "#notes"].map(find);
const [diagram, measures, curves, notes] = PANELS;
const picture = find("#picture");

picture.onclick = () => diagram.classList.toggle("enlarged");
addEventListener("keydown", ({ key }) => key === "Escape" && diagram.classList.remove("enlarged"));
picture.firstChild.onload = ({ target }) => {
  picture.style.setProperty("--height", `${target.naturalHeight}px`);
  picture.style.setProperty("--aspect", target.naturalWidth / target.naturalHeight);
};

export function showStatus(state, words) {
  find("#status").dataset.state = state;
  find("#status").textContent = words;
}

export function markStale() {
  for (const panel of PANELS) panel.classList.add("stale");
}

export function clear() {
  for (const panel of PANELS) panel.hidden = true;
  find("#nothing-yet").hidden = false;
  showName("");
}

export function showName(name) {
  find("#model-name").textContent = find("#model-name").title = name ?? "";
}

export function showDiagram(svg) {
  // As an image, an SVG can run no script and load nothing, whatever its labels hold.
  picture.firstChild.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}`;
  reveal(diagram, true);
}

const breakable = (name) => name.split(/(?<=_)/).flatMap((part) => [part, element("wbr")]);

export function showNumbers(result) {
  const row = (number) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, element("code", {}, ...breakable(number.name))),
      ...["value", "unit", "error", "method"].map((key) =>
        element("td", { className: key }, number[key]),
      ),
    );
  measures.querySelector("tbody").replaceChildren(...result.numbers.map(row));
  reveal(measures, result.numbers.length);
  notes.replaceChildren(...result.notes.map((note) => element("p", {}, note)));
  reveal(notes, true);
}

export function showCurves(found) {
  reveal(curves, found.length);
  showCharts(found);
}

function reveal(panel, hasContent) {
  panel.hidden = !hasContent;
  panel.classList.remove("stale");
  find("#nothing-yet").hidden = true;
}
