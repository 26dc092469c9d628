// A field for each parameter, and a slider for each that is a number. They only edit the text.

import { element, find } from "./dom.js";

/** Anything else goes in quotes, lest a comma or a `#` change the YAML around it. */
const PLAIN = /^(?:-(?=\S))?[\p{L}\p{N}_.(][\p{L}\p{N}_.()+\-*/^% ]*$/u;

class Control {
  #stops = [];

  constructor(name, text) {
    this.name = name;
    this.text = text;
    this.about = element("small");
    this.slider = element("input", { type: "range", min: 0, ariaLabel: `Slider of ${name}` });
    this.field = element("input", { type: "text", spellcheck: false, ariaLabel: name });
    const label = element("span", {}, element("code", {}, name), this.about);
    this.row = element("div", { className: "control" }, label, this.slider, this.field);
    this.slider.oninput = () => this.#write(this.#stops[this.slider.value]);
    this.field.onchange = () => {
      this.#stops = [];
      this.#write(this.field.value.trim() || this.value);
    };
  }

  show({ value, description, stops, from, to }) {
    // What is being typed in the field stays, unless the text's value has changed under it.
    if (value !== this.value) this.field.value = value;
    Object.assign(this, { value, from, to });
    this.about.textContent = this.about.title = description;
    if (!this.#stops.includes(value)) this.#stops = stops; // the scale holds still during a drag
    this.slider.hidden = !this.#stops.length;
    this.slider.max = this.#stops.length - 1;
    this.slider.value = this.#stops.indexOf(value);
    this.slider.title = `From ${this.#stops[0]} to ${this.#stops.at(-1)}`;
    this.slider.ariaValueText = value;
  }

  #write(value) {
    this.value = this.field.value = value;
    this.text.replace(this.from, this.to, PLAIN.test(value) ? value : JSON.stringify(value));
  }
}

export class Parameters {
  #controls = [];

  constructor(text) {
    this.text = text;
  }

  /** Null stands for a text that is not YAML: the last controls stay in view, switched off. */
  show(parameters) {
    find("#controls").disabled = !parameters;
    if (!parameters) return;
    const names = (list) => JSON.stringify(list.map(({ name }) => name));
    if (names(parameters) !== names(this.#controls)) {
      this.#controls = parameters.map(({ name }) => new Control(name, this.text));
      find("#controls").replaceChildren(...this.#controls.map(({ row }) => row));
    }
    parameters.forEach((parameter, at) => this.#controls[at].show(parameter));
    find("#parameters").hidden = !parameters.length;
  }

  /** A control's edit only shifts the others. After typing, the places must be found anew. */
  follow(changes, isFromControl) {
    if (!isFromControl) return this.show(null);
    for (const control of this.#controls) {
      control.from = changes.mapPos(control.from, -1);
      control.to = changes.mapPos(control.to, 1);
    }
  }
}
