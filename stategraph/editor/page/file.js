// Opening and saving. Nothing here drops the user's text, or the file's, without asking.

import { call } from "./api.js";
import { ask, element, find } from "./dom.js";

const ABSENT = "absent";

export class ModelFile {
  #file; // as last read or saved: name, path, is_shipped, text, version
  #example = null; // the gallery's model, while one is shown in the file's place
  #kept; // the text that is safe to drop, since it was opened or saved as it is
  #isBusy = false;

  constructor(text, onOpen) {
    this.text = text;
    this.onOpen = onOpen;
  }

  get isChanged() {
    return Boolean(this.#file) && this.text.value !== this.#kept;
  }

  get #name() {
    return this.#example ? `${this.#example.name}.yaml` : this.#file.name;
  }

  open() {
    return this.#alone("The file cannot be opened", async () => {
      if (await this.#mayDrop()) await this.#read();
    });
  }

  openExample(example) {
    return this.#alone("The model cannot be opened", async () => {
      if (await this.#mayDrop()) this.#show(example);
    });
  }

  save() {
    return this.#alone("Not saved", () => this.#save());
  }

  /** Takes up a change made elsewhere, if there is nothing here to lose. */
  async refresh() {
    const before = this.#file;
    const found = await call("file").catch(() => null);
    if (!found || !before || before !== this.#file || found.path !== before.path) return;
    if (this.#isBusy || this.#example || this.isChanged) return;
    if (found.version === before.version || found.version === ABSENT) return;
    this.#file = found;
    this.#show(null);
  }

  download() {
    const href = URL.createObjectURL(new Blob([this.text.value], { type: "application/yaml" }));
    element("a", { href, download: this.#name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  showState() {
    const { name, path, is_shipped, version } = this.#file;
    let state = version === ABSENT ? "New file, not saved yet" : "Saved";
    if (this.#example || is_shipped) state = "Shipped model";
    find("#file-state").textContent = this.isChanged ? "Unsaved changes" : state;
    find("#file-state").classList.toggle("changed", this.isChanged);
    find("#file-name").textContent = this.#name;
    find("#file-name").title = this.#example ? "" : path;
    find("#back").hidden = !this.#example;
    find("#back").textContent = `Back to ${name}`;
    document.title = `${this.isChanged ? "• " : ""}${this.#name} – Stategraph`;
  }

  async #read() {
    this.#file = await call("file");
    this.#show(null);
  }

  #show(example) {
    this.#example = example;
    this.text.open((example ?? this.#file).text);
    this.#kept = this.text.value;
    this.showState();
    this.onOpen();
  }

  async #mayDrop() {
    if (!this.isChanged) return true;
    const isOwn = !this.#example && !this.#file.is_shipped;
    const choice = await ask("Unsaved changes", `Your changes to \`${this.#name}\` would be lost.`, {
      drop: "Discard them",
      ...(isOwn ? { save: "Save them" } : { download: "Download them" }),
    });
    if (choice === "save") await this.#save();
    if (choice === "download") this.download();
    return choice === "save" ? !this.isChanged : Boolean(choice);
  }

  async #save() {
    if (!(await this.#mayWrite())) return;
    const text = this.text.value;
    let { version, path } = this.#file;
    for (;;) {
      const answer = await call("save", { text, version, path });
      if (!answer.conflict) {
        this.#file = { ...this.#file, text, version: answer.version };
        this.#kept = text;
        this.#example = null;
        return this.showState();
      }
      version = answer.conflict; // consent covers this change only, and not a later one
      if (!(await this.#mayOverwrite(version))) return;
    }
  }

  async #mayWrite() {
    const { name, is_shipped, version } = this.#file;
    const download = "Download a copy";
    let choice = "write";
    if (is_shipped) {
      const cure = "Download this text, or start a file of your own with `stategraph new`.";
      choice = await ask("A shipped model is never overwritten", cure, { download });
    } else if (this.#example && version !== ABSENT) {
      const text = `This text comes from the gallery. Saving it replaces all of \`${name}\`.`;
      choice = await ask("Replace your model?", text, { download, write: "Replace it" });
    }
    if (choice === "download") this.download();
    return choice === "write";
  }

  async #mayOverwrite(version) {
    const isGone = version === ABSENT;
    const choice = await ask(
      `The file was ${isGone ? "removed" : "changed"} elsewhere`,
      `\`${this.#file.name}\` is no longer as this page read it. Nothing has been written.`,
      isGone
        ? { write: "Create it again" }
        : { download: "Download mine", read: "Discard mine", write: "Overwrite the file" },
    );
    if (choice === "download") this.download();
    if (choice === "read") await this.#read();
    return choice === "write";
  }

  /** One at a time: a second Ctrl+S must not answer the first one's question. */
  async #alone(failure, action) {
    if (this.#isBusy) return;
    this.#isBusy = true;
    try {
      await action();
    } catch (error) {
      await ask(failure, error.message);
    } finally {
      this.#isBusy = false;
    }
  }
}
