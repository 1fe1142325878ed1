// A scan beside the grid of its readings. The scan is scaled and moved so that its rows lie level with the grid's.
import { address, html, notice, plural, problem, svg } from "./common.js";
import { answerIn, commandOf, hint, keyOf, offer, pictureOf, placeName, readings, segmentsOf, standsFor, why } from "./fields.js";
import { save, undo } from "./saving.js";
import { boxShape, Stage } from "./stage.js";
import { typeAhead } from "./typeahead.js";

const LETTER_WIDTH = 9.4, NARROWEST = 4, WIDEST = 22; // pixels, and letters of a column
const isOpen = (cell) => cell.field.status === "review" || cell.draft;
const outline = ([x, y, width, height]) => `M${x} ${y}h${width}v${height}h${-width}z`;

export class Sheet {
  /** The grid's lines of cells, through all its tables. */
  lines = [];
  done = [];

  constructor(page) {
    this.page = page;
    this.cells = page.fields.map((field) => ({ field, box: field.box, node: html("td") }));
    this.byKey = new Map(this.cells.map((cell) => [keyOf(cell.field), cell]));
    this.stage = new Stage(address("picture", { source: page.source, page: page.page, digest: page.source_digest }), page.size);
    [this.doubts, this.frame] = [svg("path", { class: "review" }), svg("g")];
    this.stage.shapes.append(this.doubts, this.frame);
    this.stage.onpick = (place) => this.pick(place);
    this.stage.onpan = (dx, dy) => this.scrollWith(dx, dy);
    this.input = html("input", { "aria-label": "What is written", autocomplete: "off", spellcheck: "false", onkeydown: (event) => (this.edited ||= event.key === "F2"), oninput: () => (this.edited = true) });
    this.closeWords = typeAhead(this.input, () => this.cursor.field);
    const tables = [...Map.groupBy(this.cells, ({ field }) => (field.row ? field.table ?? "" : null)).values()];
    this.grid = html("div", { class: "readings", onkeydown: (event) => this.key(event), onscroll: () => this.panWith(), onmousedown: (event) => {
      if (event.target.cell) event.preventDefault(), this.leaveFor(event.target.cell);
    } }, tables.map((cells) => this.table(cells)));
    [this.detail, this.count] = [html("div", { class: "detail card" }), html("span", { class: "toned review" })];
    this.node = html("div", { class: "sheet" }, this.stage.node, this.grid, this.detail, html("div", { class: "line soft keys" },
      hint("Arrows", "move"), hint("Tab", "next doubt"), hint("Type or F2", "correct"), hint("Enter", "confirm"), hint("_", "blank"), hint("?", "unreadable"), hint("Ctrl+Z", "undo"), hint("Page Down", "next sheet")));
    this.order = tables.flatMap((cells) => [...Map.groupBy(cells, ({ field }) => field.field).values()].flat());
    this.paint(this.cells);
  }

  table(cells) {
    const columns = [...Map.groupBy(cells, ({ field }) => field.field)].sort(([, [a]], [, [b]]) => (a.field.row ? a.box[0] - b.box[0] : 0));
    const letters = ([name, own]) => Math.max(NARROWEST, ...name.split("_").map((word) => 0.85 * word.length), ...own.map(({ field }) => standsFor(field).length));
    const widths = [4, ...columns.map(letters)].map((n) => Math.round(Math.min(n, WIDEST) * LETTER_WIDTH) + 12);
    const rows = [...Map.groupBy(cells, ({ field }) => field.row)].sort(([a], [b]) => a - b).map(([row, own]) => {
      const line = columns.map(([name]) => own.find(({ field }) => field.field === name));
      line.forEach((cell, column) => cell && Object.assign((cell.node.cell = cell), { line: this.lines.length, column }));
      this.lines.push(line);
      return html("tr", {}, html("th", {}, row && row + (this.page.first_lines[own[0].field.table] ?? 1) - 1), line.map((cell) => cell?.node ?? html("td")));
    });
    return html("table", { style: { width: `${widths.reduce((a, b) => a + b)}px` } },
      html("thead", {}, html("tr", {}, ["", ...columns.map(([name]) => name)].map((name, at) => html("th", { title: name, style: { width: `${widths[at]}px` } }, name.replaceAll("_", " "))))),
      html("tbody", {}, rows));
  }

  /** Once it is in the page: at the field asked for, or else at the first doubt. */
  start({ field, row }) {
    const first = this.cells.find((cell) => cell.field.field === field && String(cell.field.row ?? "") === row) ?? this.order.find(isOpen) ?? this.order[0];
    const typical = this.cells.findLast((cell) => cell.field.row) ?? first, { width, height } = this.stage.node.getBoundingClientRect();
    const column = this.cells.filter((cell) => cell.field.field === typical.field.field), pitch = (column.at(-1).box[1] - column[0].box[1]) / (column.length - 1);
    const pixel = pitch ? pitch / typical.node.getBoundingClientRect().height : Math.min(this.page.size[0], 8 * first.box[2]) / width;
    this.stage.show([0, 0, width * pixel, height * pixel]);
    first.node.scrollIntoView({ block: "center", inline: "center" });
    this.goTo(first);
  }

  paint(cells) {
    for (const { field, node, draft } of cells) {
      node.className = `${draft ? "asked" : field.status} ${field.correction ?? ""}`;
      const text = draft?.text ?? (standsFor(field) || { review: "?", unreadable: "×" }[field.status] || "");
      if (node.firstChild) node.firstChild.data = text;
      else node.append(text);
    }
    const open = this.cells.filter(({ field }) => field.status === "review");
    this.doubts.setAttribute("d", open.map(({ box }) => outline(box)).join(""));
    this.count.textContent = open.length ? `${plural(open.length, "doubtful field")}` : "No doubtful field";
  }

  goTo(cell) {
    [this.cursor, this.edited] = [cell, false];
    this.closeWords();
    cell.node.append(this.input);
    this.input.focus({ preventScroll: true });
    offer(this.input, cell.field, cell.draft?.text ?? cell.field.offer);
    cell.node.scrollIntoView({ block: "nearest", inline: "nearest" });
    this.frame.replaceChildren(boxShape(cell.box, { class: "cursor" }));
    const [x, y, width, height] = cell.box, own = cell.node.getBoundingClientRect(), stage = this.stage.node.getBoundingClientRect();
    const level = this.stage.placeOf({ clientX: stage.x + stage.width / 2, clientY: own.y + own.height / 2 });
    const half = (stage.width * this.stage.pixel) / 2, middle = Math.max(Math.min(x + width / 2, this.page.size[0] - half), Math.min(half, this.page.size[0] / 2));
    this.stage.pan(middle - level.x, y + height / 2 - level.y);
    this.scrolled = [this.grid.scrollLeft, this.grid.scrollTop];
    this.explain();
  }

  explain() {
    const { field, question } = this.cursor;
    this.detail.replaceChildren(html("img", { class: "crop", alt: "The field", src: pictureOf(field, "crop") }), segmentsOf(field) || "",
      html("div", {}, html("h3", {}, placeName(field)),
        question ? html("p", { class: "question" }, `${question} Enter again saves it as it is.`) : html("p", { class: `toned ${field.status} why` }, why(field)), readings(field)));
  }

  /** The scan's pixels to one of the grid's, across and down. */
  get gearing() {
    const { node, box } = this.cursor;
    return [this.page.size[0] / this.grid.scrollWidth, this.cursor.field.row ? box[3] / node.offsetHeight : this.stage.pixel];
  }

  panWith() {
    const [before, [across, down]] = [this.scrolled, this.gearing];
    this.scrolled = [this.grid.scrollLeft, this.grid.scrollTop];
    this.stage.pan((this.scrolled[0] - before[0]) * across, (this.scrolled[1] - before[1]) * down);
  }

  scrollWith(dx, dy) {
    const [across, down] = this.gearing;
    this.grid.scrollBy(dx / across, dy / down);
    this.scrolled = [this.grid.scrollLeft, this.grid.scrollTop];
  }

  pick({ x, y }) {
    this.leaveFor(this.cells.find(({ box }) => box[0] <= x && x < box[0] + box[2] && box[1] <= y && y < box[1] + box[3]));
  }

  key(event) {
    const command = commandOf(event, this.cursor.field, !this.edited), step = (down, across) => () => this.leaveFor(this.beside(down, across));
    const turn = (to) => () => to && (this.leaveFor(), (location.hash = address("page", to)));
    const action = command === "undo" ? () => this.undo() : command ? () => this.decide({ status: command, text: "" }, this.beside(1, 0)) : {
      Enter: () => this.decide(answerIn(this.input), this.beside(1, 0)), Tab: () => this.nextDoubt(event.shiftKey ? -1 : 1),
      Escape: () => this.forget(), F2: () => this.input.setSelectionRange(this.input.value.length, this.input.value.length),
      ArrowUp: step(-1, 0), ArrowDown: step(1, 0), ...(!this.edited && { ArrowLeft: step(0, -1), ArrowRight: step(0, 1) }),
      PageDown: turn(this.page.next), PageUp: turn(this.page.previous),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    if (!event.repeat || event.key.startsWith("Arrow")) action(); // a held key must not confirm fields unseen
  }

  beside(down, across) {
    const line = this.lines[this.cursor.line + down];
    return line?.[Math.min(this.cursor.column + across, line.length - 1)];
  }

  nextDoubt(step) {
    const place = this.order.indexOf(this.cursor), others = [...this.order.slice(place + 1), ...this.order.slice(0, place)];
    const next = step > 0 ? others.find(isOpen) : others.findLast(isOpen);
    if (!next) notice("No other doubt on this sheet");
    this.leaveFor(next);
  }

  /** Drops what was typed. With nothing to drop, it frees the Tab key. */
  forget() {
    if (!this.edited && !this.cursor.draft) return this.stage.node.focus();
    this.cursor.draft = this.cursor.question = null;
    this.paint([this.cursor]);
    this.goTo(this.cursor);
  }

  /** What was typed is saved on the way. */
  leaveFor(next = this.cursor) {
    const typed = this.input.value.trim() && this.input.value !== (this.cursor.draft?.text ?? this.cursor.field.offer);
    if (typed) this.decide(answerIn(this.input), next);
    else this.goTo(next);
  }

  async decide(answer, next = this.cursor) {
    if (!answer) return problem("Type what is written, or mark the field blank or unreadable.");
    const entry = this.cursor, insist = Boolean(entry.question) && entry.draft?.text === answer.text;
    problem();
    [entry.draft, entry.question] = [answer, null];
    this.paint([entry]);
    this.goTo(next);
    const result = await save([{ entry, ...answer, insist }]);
    if (result.saved.length) this.done.push(entry);
    if (result.saved.length && entry.draft === answer) entry.draft = null;
    this.take(entry, result);
    if (result.saved.length) return;
    if (this.cursor === next && !this.edited) this.goTo(entry);
    else if (entry.question) problem(`${placeName(entry.field)} was not saved. ${entry.question}`);
  }

  async undo() {
    const entry = this.done.pop();
    if (!entry) return notice("Nothing to undo");
    this.take(entry, await undo([entry]));
    this.goTo(entry);
  }

  take(entry, { followed }) {
    const dittos = followed.map((field) => Object.assign(this.byKey.get(keyOf(field)), { field }));
    this.paint([entry, ...dittos]);
    if (!this.edited && [entry, ...dittos].includes(this.cursor)) this.goTo(this.cursor);
  }
}
