// After each change: check the text, then draw and solve it. A newer change calls all that off.

import { call } from "./api.js";
import { find } from "./dom.js";
import * as panels from "./panels.js";

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export class Live {
  #round = new AbortController();
  #timer;

  constructor(text, parameters) {
    this.text = text;
    this.parameters = parameters;
    find("#retry").onclick = () => this.update(0);
  }

  /** Starts once the text has been still for `pause` milliseconds. */
  update(pause) {
    this.#round.abort();
    clearTimeout(this.#timer);
    const { signal } = (this.#round = new AbortController());
    panels.markStale();
    panels.showStatus("working", "Checking…");
    find("#retry").hidden = true;
    const fail = (error) => {
      if (signal.aborted) return;
      this.#round.abort();
      this.text.showProblems([{ kind: "error", line: 0, message: error.message, cure: "" }]);
      panels.showStatus("error", "No answer");
      find("#retry").hidden = false;
    };
    this.#timer = setTimeout(() => this.#run(signal).catch(fail), pause);
  }

  async #run(signal) {
    const text = this.text.value;
    const errors = [];
    const warnings = [];
    const ask = async (question) => {
      const answer = await call(question, { text }, signal);
      signal.throwIfAborted();
      errors.push(...answer.errors.map((problem) => ({ ...problem, kind: "error" })));
      warnings.push(...answer.warnings.map((problem) => ({ ...problem, kind: "warning" })));
      this.text.showProblems([...errors, ...warnings]);
      if (answer.errors.some(({ line }) => !line)) find("#retry").hidden = false;
      return answer;
    };

    const checked = await ask("check");
    this.parameters.show(checked.parameters);
    if (errors.length) return panels.showStatus("error", counted(errors.length, "mistake"));
    panels.showName(checked.name);
    panels.showStatus("working", "Solving…");

    const draw = async () => {
      const { svg } = await ask("draw");
      if (svg) panels.showDiagram(svg);
      return svg;
    };
    const solve = async () => {
      const early = await ask("preview");
      if (early.numbers) panels.showNumbers(early);
      const solved = await ask("solve");
      if (!solved.numbers) return { solved };
      panels.showNumbers(solved);
      panels.showStatus("working", "Drawing…");
      const { curves } = await ask("trace");
      if (curves) panels.showCurves(curves);
      return { solved, curves };
    };
    const [svg, { solved, curves }] = await Promise.all([draw(), solve()]);
    if (!solved.numbers) panels.showStatus("error", "Not solved");
    else if (solved.errors.length) panels.showStatus("warning", "Accuracy missed");
    else if (!svg || !curves) panels.showStatus("warning", "Solved, but not drawn");
    else if (!warnings.length) panels.showStatus("good", "Up to date");
    else panels.showStatus("warning", `Up to date · ${counted(warnings.length, "warning")}`);
  }
}
