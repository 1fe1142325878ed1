// One field at a time, by the keyboard. The next ones' pictures are fetched ahead.
import { ask, html, notice, problem } from "./common.js";
import { answerIn, commandOf, hint, keyOf, offer, pictureOf, placeName, readings, segmentsOf, sheetAddress, standsFor, why } from "./fields.js";
import { save, undo, whenSaved } from "./saving.js";
import { typeAhead } from "./typeahead.js";

const AHEAD = 8;

export class ReviewQueue {
  waiting = [];
  done = [];

  /** `more` gives further fields, or none. `onsaved` and `onempty` tell the view round it.
   *  In a `sample` every field must be answered. */
  constructor({ more, onsaved = () => {}, onempty, sample = false }) {
    Object.assign(this, { more, onsaved, onempty, sample });
    this.input = html("input", { "aria-label": "What is written", autocomplete: "off", spellcheck: "false", oninput: () => this.ask(null) });
    this.closeWords = typeAhead(this.input, () => this.shown.field);
    [this.above, this.pictures, this.below] = [html("div", { class: "line" }), html("div", { class: "pictures" }), html("div")];
    [this.question, this.hints, this.ending] = [html("p", { class: "question", hidden: true }), html("div", { class: "line" }), html("div")];
    this.form = html("div", { class: "card queue", hidden: true }, this.above, this.pictures, this.input, this.question, this.below, this.hints);
    this.node = html("div", { tabindex: -1, style: { outline: "none" }, onkeydown: (e) => this.key(e) }, this.form, this.ending);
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
      entry.segments ??= segmentsOf(entry.field);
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
      if (this.exhausted) whenSaved().then(() => this.waiting.length || this.onempty(this.ending));
      return;
    }
    const { field } = entry, or = (letter, other) => (field.kind === "number" ? `${letter} or ${other}` : other);
    this.above.replaceChildren(html("h2", {}, placeName(field)), html("a", { href: sheetAddress(field), tabindex: -1 }, `${field.source}, page ${field.page}`));
    this.pictures.replaceChildren(html("div", {}, entry.crop, entry.segments), entry.row ?? "");
    entry.crop.decode().catch(() => entry === this.shown && ask(entry.crop.src));
    this.hints.replaceChildren(hint("Enter", "confirm", () => this.confirm()),
      hint(or("B", "_"), "blank", () => this.decide({ status: "blank" })), hint(or("U", "?"), "unreadable", () => this.decide({ status: "unreadable" })),
      hint("↓", "alternative", () => this.alternative(1)), this.sample ? "" : hint("Page Down", "skip", () => this.skip()),
      hint(or("Z", "Ctrl+Z"), "undo", () => this.undo()));
    this.explain();
    this.input.className = field.kind;
    this.input.focus();
    this.offer(field.offer);
  }

  explain() {
    const { field } = this.shown;
    this.below.replaceChildren(html("p", { class: `toned ${field.status} why` }, why(field)), readings(field),
      html("div", { class: "line strip" }, field.neighbours.map((n) =>
        html("span", { class: `${n.status} ${n.field === field.field ? "here" : ""}` }, `${n.field}: `, html("b", {}, standsFor(n) || (n.status === "review" ? "?" : "–"), n.correction && " ✓")))));
  }

  offer(text) {
    this.closeWords();
    this.ask(null);
    offer(this.input, this.shown.field, (this.offered = text));
  }

  ask(question) {
    [this.question.textContent, this.question.hidden] = [`${question} Enter again saves it as it is.`, !question];
    this.askedOf = question && this.input.value;
  }

  key(event) {
    const { selectionStart, selectionEnd, value } = this.input;
    const command = commandOf(event, this.shown?.field, !this.shown || selectionEnd - selectionStart === value.length);
    const action = command === "undo" ? () => this.undo() : command ? () => this.decide({ status: command }) : this.shown && {
      Enter: () => this.confirm(), ArrowDown: () => this.alternative(1), ArrowUp: () => this.alternative(-1), PageDown: () => this.skip(),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    if (!event.repeat && !this.checking) action(); // a held key must not confirm fields unseen
  }

  alternative(step) {
    const { choices } = this.shown.field, place = choices.indexOf(this.offered);
    if (choices.length) this.offer(choices.at((place < 0 && step < 0 ? -1 : place + step) % choices.length));
  }

  skip() {
    if (this.sample) return;
    this.waiting.shift();
    this.show();
  }

  async confirm() {
    const entry = this.shown, answer = answerIn(this.input);
    if (!answer) return problem("Type what is written, or mark the field blank or unreadable.");
    if (entry.crop.naturalWidth && answer.text && answer.text !== this.askedOf) {
      this.checking = true;
      const { question } = await ask("api/question", { field: entry.field, text: answer.text }).finally(() => (this.checking = false));
      if (entry !== this.shown || answer.text !== this.input.value) return;
      if (question) return problem(), this.closeWords(), this.ask(question), this.input.select();
    }
    this.decide(answer);
  }

  async decide({ status, text = "" }) {
    const entry = this.shown;
    if (!entry) return;
    if (!entry.crop.naturalWidth) return notice("Waiting for the picture…");
    problem();
    this.done.push(this.waiting.shift());
    const saving = save([{ entry, status, text, insist: true }]); // first: the last field's `show` waits for it
    this.show();
    if (!this.take(entry, await saving)) this.bringBack(entry);
  }

  async undo() {
    const entry = this.done.pop();
    if (!entry) return notice("Nothing to undo");
    this.take(entry, await undo([entry]));
    this.bringBack(entry);
  }

  /** Tells the other fields of a change: those of its row, and the dittos that follow it. */
  take(entry, { saved, followed }) {
    if (!saved.length) return (entry.crop = entry.row = null);
    const rowOf = (field) => keyOf({ ...field, field: field.table }), changed = [entry.field, ...followed];
    const rows = new Map(changed.map((field) => [rowOf(field), field.neighbours])), dittos = new Map(followed.map((field) => [keyOf(field), field]));
    for (const other of [...this.waiting, ...this.done]) {
      other.field = dittos.get(keyOf(other.field)) ?? other.field;
      other.field.neighbours = rows.get(rowOf(other.field)) ?? other.field.neighbours;
    }
    if (!this.sample) { // the one in view stays, or a key meant for it would hit the next
      this.waiting = this.waiting.filter((other) => other === this.shown || !dittos.has(keyOf(other.field)) || other.field.status === "review");
    }
    if (this.shown) this.explain();
    this.fetchAhead();
    this.onsaved(entry.field);
    return true;
  }

  bringBack(entry) {
    this.done = this.done.filter((other) => other !== entry);
    this.waiting = [entry, ...this.waiting.filter((other) => other !== entry)];
    this.show();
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
