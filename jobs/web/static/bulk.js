// Doubtful crops that were read alike, a screenful at a time. Only what is in view is ever saved.
import { address, ask, card, count, html, link, notice, plural, problem } from "./common.js";
import { commandOf, hint, isDitto, keyOf, pictureOf, placeName, sheetAddress, standsFor, why } from "./fields.js";
import { save, undo } from "./saving.js";
import { typeAhead } from "./typeahead.js";

const MOST_TILES = 150, LEAST_ALIKE = 3, CHIPS = 3, CROP_HEIGHT = 72;
const readAs = (field) => (isDitto(field) && field.offer ? field.text : standsFor(field));

/** In the order of showing, each with the `title` of its grid: the largest grids first, and in each the likeliest, so that the wrong ones gather. */
function grouped(fields) {
  const alike = Map.groupBy(fields, (field) => (field.reason || field.offer === null ? null : readAs(field)));
  const placed = fields.map((field) => {
    const text = readAs(field), size = alike.get(text)?.length;
    if (field.reason) return { field, rank: 2, title: `Doubted: ${field.reason}` };
    if (field.offer === null) return { field, rank: 3, title: "No likely reading: these are saved only if you answer" };
    if (size < LEAST_ALIKE) return { field, rank: 1, title: "Read in different ways" };
    return { field, rank: -size, title: text ? `Read as ${text}` : "Probably blank" };
  });
  const order = new Intl.Collator("en", { numeric: true }).compare;
  return placed.sort((a, b) => a.rank - b.rank || order(a.title, b.title) || order(readAs(a.field), readAs(b.field)) || b.field.confidence - a.field.confidence);
}

class Tile {
  constructor({ field, title }) {
    Object.assign(this, { field, title, verdict: null });
    this.image = html("img", { alt: placeName(field), draggable: "false", onclick: () => this.strike() });
    this.input = html("input", { "aria-label": placeName(field), autocomplete: "off", spellcheck: "false", oninput: () => this.mark(this.verdict && "struck") });
    typeAhead(this.input, () => this.field);
    const others = [...field.choices.filter((text) => text && text !== field.offer).slice(0, CHIPS - (field.offer !== "")), ...(field.offer === "" ? [] : [""])];
    const chip = (text) => html("button", { tabindex: -1, title: text || "blank", onclick: () => this.mark(text ? "struck" : "blank", text) }, text || "∅");
    const width = Math.min(Math.max((CROP_HEIGHT * field.width) / field.height, field.kind === "number" ? 100 : 136), 280);
    this.node = html("div", { style: { width: `${width}px` }, onmousedown: (event) => event.target === this.input || (event.preventDefault(), this.input.focus()) },
      this.image, this.input, html("div", { class: "chips" }, others.map(chip)));
    this.node.tile = this;
    this.mark(null);
  }

  /** `verdict` is null, "struck", "blank" or "unreadable". A text in the box comes before it. */
  mark(verdict, text = this.input.value) {
    Object.assign(this, { verdict, question: null });
    if (text !== this.input.value) this.input.value = text;
    this.input.placeholder = verdict && verdict !== "struck" ? verdict : this.field.offer === null ? "?" : readAs(this.field) || "blank";
    this.node.className = `tile ${text.trim() ? "answered" : verdict === "struck" ? "struck" : verdict ? "answered" : ""}`;
  }

  strike() {
    this.mark(this.verdict || this.input.value ? null : "struck", "");
  }

  /** What to save, or nothing. `rest` is the text that the untouched get. */
  change(rest = this.field.offer) {
    const own = this.input.value.trim(), text = own || (this.verdict ? "" : rest);
    if (!this.image.naturalWidth || text === null || (!own && this.verdict === "struck")) return null;
    return { entry: this, text, status: text ? "accepted" : this.verdict ?? "blank", insist: Boolean(this.question) };
  }
}

export class Bulk {
  waiting = [];
  shown = [];
  done = [];
  after = {};

  constructor() {
    [this.board, this.about] = [html("div", { class: "board" }), html("div", { class: "line about" })];
    this.node = html("div", { class: "bulk", tabindex: -1, onkeydown: (event) => this.key(event), onfocusin: () => this.explain() },
      html("div", { class: "line" }, hint("Enter", "confirm the rest", () => this.settle()), hint("Delete", "blank the rest of this grid", () => this.blankGrid()),
        hint("Ctrl+Z", "undo", () => this.undo()), hint("Click or Space", "strike"), hint("Type", "correct"), hint("_", "blank"), hint("?", "unreadable")),
      this.board, this.about);
  }

  get current() {
    return document.activeElement.closest(".tile")?.tile;
  }

  /** Shows `tiles`, or else as many of the waiting as there is room for. */
  async show(tiles = []) {
    if (!tiles.length && !this.waiting.length && this.after) {
      const { fields, after } = await ask(address("api/bulk", this.after));
      [this.waiting, this.after] = [grouped(fields).map((placed) => new Tile(placed)), after];
      return this.show();
    }
    const offered = tiles.length ? tiles : this.waiting.splice(0, MOST_TILES);
    const grids = [...Map.groupBy(offered, (tile) => (tile.question ? "Asked once more: Enter saves these as they are" : tile.title))];
    this.board.replaceChildren(...grids.map(([title, own]) => html("section", {}, html("h3", {}, title), html("div", {}, own.map((tile) => tile.node)))));
    const foot = this.board.getBoundingClientRect().bottom, beyond = offered.findIndex((tile, at) => at && tile.node.getBoundingClientRect().bottom > foot);
    this.shown = offered.slice(0, beyond < 0 ? undefined : beyond);
    for (const tile of offered.slice(this.shown.length)) tile.node.remove();
    this.waiting.unshift(...offered.slice(this.shown.length));
    for (const grid of this.board.querySelectorAll("section:not(:has(.tile))")) grid.remove();
    for (const tile of [...this.shown, ...this.waiting.slice(0, this.shown.length)]) tile.image.src ||= pictureOf(tile.field, "crop");
    for (const tile of this.shown) tile.image.decode().catch(() => ask(tile.image.src));
    if (!this.shown.length) {
      this.board.append(card("That was the last grid", html("p", {}, "What you struck and did not answer waits in the ", link("queue", {}, "queue"), ".")));
    }
    (this.shown[0]?.input ?? this.node).focus();
    this.explain();
  }

  explain() {
    const tile = this.current, further = html("span", { class: "soft further" }, `${plural(this.shown.length, "crop")} here, ${count(this.waiting.length)}${this.after ? " and more" : ""} to come`);
    this.about.replaceChildren(...(tile ? [html("a", { href: sheetAddress(tile.field), target: "_blank", tabindex: -1 }, `${tile.field.source}: ${placeName(tile.field)}`),
      html("span", { class: tile.question ? "question" : "toned review" }, tile.question ?? why(tile.field)), further] : []));
  }

  key(event) {
    const tile = this.current, untouched = !tile?.input.value, command = commandOf(event, tile?.field, untouched);
    const action = command === "undo" ? () => this.undo() : tile && (command ? () => tile.mark(command, "") : {
      Enter: () => this.settle(), Escape: () => tile.mark(null, ""), ArrowUp: () => this.move(0, -1), ArrowDown: () => this.move(0, 1),
      ...(untouched && { " ": () => tile.strike(), Delete: () => this.blankGrid(), ArrowLeft: () => this.move(-1, 0), ArrowRight: () => this.move(1, 0) }),
    }[event.key]);
    if (!action) return;
    event.preventDefault();
    if (!event.repeat || event.key.startsWith("Arrow")) action(); // a held key must not confirm crops unseen
  }

  move(across, down) {
    if (across) return this.shown[this.shown.indexOf(this.current) + across]?.input.focus();
    const from = this.current.node.getBoundingClientRect();
    const distances = this.shown.map((tile) => [tile, tile.node.getBoundingClientRect()])
      .filter(([, to]) => (to.y - from.y) * down > from.height / 2).map(([tile, to]) => [tile, Math.hypot(to.x - from.x, 20 * (to.y - from.y))]);
    distances.sort((a, b) => a[1] - b[1])[0]?.[0].input.focus();
  }

  blankGrid() {
    const grid = this.current?.node.parentNode;
    if (grid) this.settle(this.shown.filter((tile) => tile.node.parentNode === grid), "");
  }

  async settle(tiles = this.shown, rest = undefined) {
    if (this.busy) return;
    if (tiles.some((tile) => !tile.image.complete)) return notice("Waiting for the pictures…");
    const changes = tiles.map((tile) => tile.change(rest)).filter(Boolean), others = this.shown.filter((tile) => !tiles.includes(tile));
    problem();
    this.busy = true;
    const { saved = [], asked = [], failed = [], followed = [] } = changes.length ? await save(changes) : {};
    const again = [...asked, ...failed], settled = new Set(followed.filter((field) => field.status !== "review").map(keyOf));
    this.done.push({ saved, tiles: tiles.filter((tile) => !again.includes(tile)) });
    this.waiting = this.waiting.filter((tile) => !settled.has(keyOf(tile.field)));
    for (const tile of failed) tile.mark("struck");
    await this.show([...again, ...others]).finally(() => (this.busy = false));
  }

  async undo() {
    if (this.busy) return;
    if (!this.done.length) return notice("Nothing to undo");
    const { saved, tiles } = this.done.pop();
    this.busy = true;
    if (saved.length) await undo(saved);
    this.waiting.unshift(...this.shown);
    await this.show(tiles).finally(() => (this.busy = false));
  }
}
