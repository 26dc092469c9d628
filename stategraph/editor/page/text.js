// The YAML text, with its problems marked at their lines and listed below it.

import * as CM from "./codemirror/index.js";
import { element, find, prose } from "./dom.js";

const yaml = await CM.languages.find((language) => language.name === "YAML").load();
const setProblems = CM.StateEffect.define();
const TOKEN = /^(?:[\p{L}\p{N}_.]+|.)/u;
// Comments are grey, since the usual brown looks like a warning.
const colours = CM.HighlightStyle.define(
  CM.defaultHighlightStyle.specs.map((spec) => ({
    ...spec,
    color: { "#940": "#66737f", "#00c": "#005f95", "#a11": "#14653a" }[spec.color] ?? spec.color,
  })),
);

class LineMark extends CM.GutterMarker {
  constructor(kind) {
    super();
    this.elementClass = `number-${kind}`;
  }
}

/** The word that a problem points at. Its column counts code points, from 1. */
function spanOf(doc, problem) {
  const line = doc.line(Math.min(problem.line, doc.lines));
  const before = [...line.text].slice(0, Math.max(0, problem.column - 1)).join("");
  const from = line.from + before.length;
  return { line, from, to: from + (line.text.slice(before.length).match(TOKEN)?.[0].length ?? 0) };
}

/** Ranges that are made from the problems, and that follow the text as it is edited. */
function marks(facet, rangesOf) {
  return CM.StateField.define({
    create: () => CM.RangeSet.empty,
    update(ranges, { effects, changes, newDoc }) {
      const problems = effects.find((effect) => effect.is(setProblems))?.value;
      if (!problems) return ranges.map(changes);
      const placed = problems.filter((problem) => problem.line);
      return CM.RangeSet.of(placed.flatMap((each) => rangesOf(each, spanOf(newDoc, each))), true);
    },
    provide: (field) => facet.from(field),
  });
}

const underlines = marks(CM.EditorView.decorations, ({ kind, message, cure }, span) => {
  const attributes = { title: `${message}\n${cure}`.trim() };
  const line = CM.Decoration.line({ class: `line-${kind}`, attributes }).range(span.line.from);
  if (span.from === span.to) return [line];
  return [line, CM.Decoration.mark({ class: `word-${kind}` }).range(span.from, span.to)];
});
const numbers = marks(CM.gutterLineClass, ({ kind }, { line }) => [
  new LineMark(kind).range(line.from),
]);

export class Text {
  #view = new CM.EditorView({ parent: find("#text") });
  #extensions;

  /** `onChange` gets the ChangeSet of each edit, and whether it came from a control. */
  constructor(onChange) {
    this.#extensions = [
      CM.basicSetup,
      CM.keymap.of([CM.indentWithTab]),
      CM.EditorView.lineWrapping,
      CM.EditorView.contentAttributes.of({ "aria-label": "The model, in YAML" }),
      CM.EditorView.updateListener.of(({ docChanged, changes, transactions }) => {
        if (docChanged) onChange(changes, transactions[0].isUserEvent("input.type.control"));
      }),
      CM.syntaxHighlighting(colours),
      yaml,
      underlines,
      numbers,
    ];
  }

  get value() {
    return this.#view.state.doc.toString();
  }

  /** Another document: Undo does not lead back to the last one. */
  open(doc) {
    this.#view.setState(CM.EditorState.create({ doc, extensions: this.#extensions }));
    this.#view.scrollDOM.scrollTop = 0;
  }

  replace(from, to, insert) {
    this.#view.dispatch({
      changes: { from, to, insert },
      effects: CM.EditorView.scrollIntoView(from, { yMargin: 40 }),
      userEvent: "input.type.control", // as with typing, one Undo takes back a whole drag
    });
  }

  showProblems(problems) {
    this.#view.dispatch({ effects: setProblems.of(problems) });
    find("#problems").replaceChildren(...problems.map((problem) => this.#entry(problem)));
  }

  #entry(problem) {
    const kind = problem.kind === "error" ? "Error" : "Warning";
    const button = element(
      "button",
      { disabled: !problem.line, onclick: () => this.#goTo(problem) },
      element("b", {}, problem.line ? `${kind}, line ${problem.line}` : kind),
      element("span", {}, ...prose(problem.message)),
      element("span", { className: "cure" }, ...prose(problem.cure)),
    );
    return element("li", { className: problem.kind }, button);
  }

  #goTo(problem) {
    const { from, to } = spanOf(this.#view.state.doc, problem);
    const effects = CM.EditorView.scrollIntoView(from, { y: "center" });
    this.#view.dispatch({ selection: { anchor: from, head: to }, effects });
    this.#view.focus();
  }
}
