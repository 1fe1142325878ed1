// One field at a time, by the keyboard. The next ones' pictures are fetched ahead.
import { address, ask, html, notice, percent, problem } from "./common.js";

const AHEAD = 8;
let saving = Promise.resolve(), unsaved = 0;
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

export const whenSaved = () => saving;
export const placeName = (f) => `${f.field}${f.row ? `, row ${f.row}` : ""}`;

export function pictureOf({ source, page, digest, x, y, width, height }, kind) {
  return address("picture", { source, page, digest, x, y, width, height, kind });
}

export class ReviewQueue {
  waiting = [];
  done = [];

  /** `more` gives further fields, or none. `onsaved` and `onempty` tell the view round it. */
  constructor({ more, onsaved = () => {}, onempty, maySkip = true }) {
    Object.assign(this, { more, onsaved, onempty, maySkip });
    this.input = html("input", { "aria-label": "The number as written", autocomplete: "off" });
    this.above = html("div", { class: "line" });
    this.pictures = html("div", { style: { width: "100%" } });
    this.below = html("div");
    const action = (keys, label, run) =>
      html("button", { tabindex: -1, onclick: run }, html("kbd", {}, keys), ` ${label}`);
    this.form = html("div", { class: "card queue" }, this.above, this.pictures, this.input, this.below,
      html("div", { class: "line" },
        action("Enter", "confirm", () => this.decide("accepted")),
        action("B or _", "blank", () => this.decide("blank")),
        action("U or ?", "unreadable", () => this.decide("unreadable")),
        action("↓", "alternative", () => this.alternative(1)),
        maySkip && action("Page Down", "skip", () => this.skip()),
        action("Z or Ctrl+Z", "undo", () => this.undo())));
    this.ending = html("div");
    this.node = html("div", { tabindex: -1, style: { outline: "none" }, onkeydown: (e) => this.key(e) }, this.form, this.ending);
    this.form.hidden = true;
    this.fill();
  }

  async fill() {
    if (this.filling || this.exhausted || this.waiting.length > AHEAD) return;
    this.filling = true;
    const fields = await this.more().finally(() => (this.filling = false));
    this.exhausted = !fields.length;
    this.waiting.push(...fields.map((field) => ({ field })));
    if (this.shown !== this.waiting[0] || !this.shown) this.show();
    else this.fetchAhead();
  }

  fetchAhead() {
    for (const entry of this.waiting.slice(0, AHEAD)) {
      entry.crop ??= html("img", { class: "crop", alt: "The field", src: pictureOf(entry.field, "crop") });
      if (entry.field.row) entry.row ??= html("img", { class: "context", alt: "Its row", src: pictureOf(entry.field, "row") });
    }
    this.fill();
  }

  show() {
    const entry = (this.shown = this.waiting[0]);
    this.form.hidden = !entry;
    this.ending.replaceChildren();
    this.fetchAhead();
    if (!entry) {
      this.node.focus();
      if (this.exhausted) saving.then(() => this.waiting.length || this.onempty(this.ending));
      return;
    }
    const { field } = entry, page = { source: field.source, page: field.page };
    this.choices = [...new Set([field.text, field.machine_text, ...field.alternatives.map((a) => a.text)])];
    this.above.replaceChildren(html("h2", {}, placeName(field)),
      html("a", { href: address("#page", page), tabindex: -1 }, `${field.source}, page ${field.page}`));
    this.pictures.replaceChildren(entry.crop, entry.row ?? "");
    entry.crop.decode().catch(() => entry === this.shown && ask(entry.crop.src));
    const why = field.reason ?? (field.correction ? `${field.correction} as ${field.text || field.status}` : field.status === "review" ? "the reader is not sure enough" : field.status);
    this.below.replaceChildren(
      html("p", { class: `toned ${field.status}` }, why),
      html("div", { class: "line soft" },
        html("span", {}, `Read as ${field.machine_text || "no number"} (${percent(field.confidence, 1)})`),
        field.alternatives.map((a) => html("span", {}, `or ${a.text} (${percent(a.confidence, 1)})`))),
      html("div", { class: "line soft" }, field.neighbours.map((n) =>
        html("span", { class: n.field === field.field && "here" }, `${n.field}: ${n.text || "–"}`))));
    this.offer(field.text);
  }

  offer(text) {
    this.input.value = text;
    this.input.focus();
    this.input.select();
  }

  key(event) {
    const { selectionStart, selectionEnd, value } = this.input, key = event.key.toLowerCase();
    const untouched = !this.shown || (selectionEnd - selectionStart === value.length && !this.shown.field.letters);
    const plain = {
      enter: () => this.decide("accepted"), _: () => this.decide("blank"), "?": () => this.decide("unreadable"),
      arrowdown: () => this.alternative(1), arrowup: () => this.alternative(-1), pagedown: () => this.skip(),
    };
    if (untouched) Object.assign(plain, { b: plain._, u: plain["?"], z: () => this.undo() });
    const action = event.ctrlKey || event.metaKey ? key === "z" && (() => this.undo()) : plain[key];
    if (!action || (key === "enter" && !this.shown)) return;
    event.preventDefault();
    if (!event.repeat) action(); // a held key must not confirm fields unseen
  }

  alternative(step) {
    if (this.shown) this.offer(this.choices.at((this.choices.indexOf(this.input.value) + step) % this.choices.length));
  }

  skip() {
    if (!this.maySkip) return;
    this.waiting.shift();
    this.show();
  }

  decide(status) {
    const entry = this.shown, text = this.input.value;
    if (!entry) return;
    if (!entry.crop.naturalWidth) return notice("Waiting for the picture…");
    if (status === "accepted" && !(entry.field.letters ? /\S/ : /\d/).test(text)) {
      return problem("Type the number, or press B for blank or U for unreadable.");
    }
    problem();
    this.done.push(this.waiting.shift());
    this.save(entry, "api/correct", { status, text }); // first: the last field's `show` waits for it
    this.show();
  }

  undo() {
    const entry = this.done.pop();
    if (!entry) return notice("Nothing to undo");
    this.save(entry, "api/undo", {}).then((saved) => saved && this.bringBack(entry));
  }

  bringBack(entry) {
    this.done = this.done.filter((other) => other !== entry);
    this.waiting = [entry, ...this.waiting.filter((other) => other !== entry)];
    this.show();
  }

  /** In order. The page says "Saved" only once the server has put it on the disk. */
  save(entry, path, change) {
    unsaved += 1;
    notice("Saving…");
    return (saving = saving.then(async () => {
      try {
        entry.field = await ask(path, { field: entry.field, ...change });
        const { field } = entry, what = path === "api/undo" ? "undone" : field.text || field.status;
        if (unsaved === 1) notice(`Saved: ${placeName(field)}, ${what}`);
        this.onsaved(field);
        return true;
      } catch (error) {
        notice("Not saved");
        problem(`${placeName(entry.field)} was not saved. ${error.message}`);
        entry.field = await ask("api/field", entry.field).catch(() => entry.field);
        entry.crop = entry.row = null;
        this.bringBack(entry);
        return false;
      } finally {
        unsaved -= 1;
      }
    }));
  }
}

/** One field, over whatever view is open. */
export function lookAt(field, onsaved) {
  const left = [field];
  const queue = new ReviewQueue({ more: async () => left.splice(0), onsaved, onempty: () => dialog.close() });
  const dialog = html("dialog", { onclose: () => dialog.remove() }, queue.node);
  document.body.append(dialog);
  dialog.showModal();
}
