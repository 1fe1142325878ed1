// The layout editor. `draft` mirrors the file: see jobs/layouts/document.py.
import { ask, html, notice, problem, svg } from "./common.js";
import { control, inspector } from "./inspector.js";
import { Preview } from "./preview.js";
import { boxShape, readingShape, Stage } from "./stage.js";

const opened = await ask("api/layout"), { draft, size, found, vocabularies } = opened;
const stage = new Stage("picture", size), panel = html("aside"), preview = new Preview(draw);
const isUnnamed = ({ name }) => /^(column|box)_\d+$/.test(name);
const entries = () => [...draft.fields, ...draft.tables.flatMap((table) => table.columns)];
const tableOf = (entry) => draft.tables.find((table) => table.columns.includes(entry));
let { revision } = opened, chosen = null, drawing = null;

// Undo goes back through whole drafts. An entry's `id` outlives that, and tells its name in the file.
const savedNames = new Map(), everything = () => [...entries(), ...draft.tables];
let lastId = 0;
for (const entry of everything()) savedNames.set((entry.id = lastId += 1), entry.name);
const history = [JSON.stringify(draft)];
let saved = history[0];

function boxOf(entry) {
  const { x } = entry.keys, y = tableOf(entry)?.keys.y;
  return y ? [x[0], y[0], x[1] - x[0], y[1] - y[0]] : entry.keys.box;
}

function setCorners(entry, first, second) {
  const span = (axis, most) => [first[axis], second[axis]].map((n) => Math.min(Math.max(Math.round(n), 0), most)).sort((a, b) => a - b);
  const x = span("x", size[0]), y = span("y", size[1]), table = tableOf(entry);
  if (table) [entry.keys.x, table.keys.y] = [x, y];
  else entry.keys.box = [x[0], y[0], x[1] - x[0], y[1] - y[0]];
}

function newEntry(kind, keys, among = entries()) {
  let number = 1;
  while (among.some((entry) => entry.name === `${kind}_${number}`)) number += 1;
  return { id: (lastId += 1), name: `${kind}_${number}`, keys, columns: [] };
}

function ghosts(table) {
  const [head, foot] = table.keys.y, isTaken = (x) => table.columns.some((c) => c.keys.x[0] < x && x < c.keys.x[1]);
  const spans = found.tables.filter(({ y }) => y[0] < foot && head < y[1]).flatMap((each) => each.columns);
  return spans.filter(([a, b]) => !isTaken((a + b) / 2)).map(([a, b]) =>
    boxShape([a, head, b - a, foot - head], { class: "ghost", onpick: () => {
      table.columns.push(newEntry("column", { x: [a, b] }));
      changed();
      choose(table.columns.at(-1));
    } }));
}

/** Where parts of these sizes meet, from 0 to 1. */
function partings(sizes) {
  const whole = sizes.reduce((a, b) => a + b, 0);
  let reached = 0;
  return sizes.slice(0, -1).map((part) => (reached += part) / whole);
}

function draw() {
  const { pixel } = stage, shapes = draft.tables.flatMap(ghosts);
  for (const entry of entries()) {
    const box = boxOf(entry), look = entry === chosen ? "chosen" : isUnnamed(entry) ? "unnamed" : "";
    shapes.push(boxShape(box, { class: look, "data-name": entry.name, onpick: () => choose(entry) }, svg("title", {}, entry.name)));
    const turn = tableOf(entry) ? -90 : 0, x = box[0] + (turn ? box[2] / 2 + 4 * pixel : 0);
    if (look !== "unnamed") shapes.push(svg("text", { "font-size": 13 * pixel, transform: `translate(${x} ${box[1] - 5 * pixel}) rotate(${turn})` }, entry.name));
  }
  if (chosen) {
    const [x, y, width, height] = boxOf(chosen), { rows = 1, heights } = tableOf(chosen)?.keys ?? {};
    for (const share of partings(heights ?? Array(Math.min(Math.max(Math.round(rows), 1), 1000)).fill(1))) shapes.push(svg("line", { x1: x, x2: x + width, y1: y + share * height, y2: y + share * height }));
    for (const share of partings((chosen.keys.ticks ?? []).map(() => 1))) shapes.push(svg("line", { x1: x + share * width, x2: x + share * width, y1: y, y2: y + height }));
    if (!stage.node.matches(".moving")) shapes.push(...preview.readings.map((r) => readingShape([r.x + r.width, r.y + r.height / 4, 0, r.height * 1.4], { ...r, text: r.meaning ?? r.text })));
    for (const far of [0, 1]) shapes.push(boxShape([x + far * width - 5 * pixel, y + far * height - 5 * pixel, 10 * pixel, 10 * pixel], { class: "grip", "data-far": far }));
  }
  stage.shapes.replaceChildren(...shapes);
}

function refresh() {
  preview.want(draft.keys.reference, chosen, tableOf(chosen));
  document.getElementById("undo").disabled = history.length < 2;
  draw();
}

function changed() {
  if (JSON.stringify(draft) !== history.at(-1)) history.push(JSON.stringify(draft));
  notice(history.at(-1) === saved ? "" : "Not saved yet");
  refresh();
}

function undo() {
  document.activeElement.blur();
  if (history.length > 1) history.pop();
  Object.assign(draft, JSON.parse(history.at(-1)));
  choose(entries().find(({ id }) => id === chosen?.id) ?? null);
  changed();
}

function rename(entry, name) {
  const old = new RegExp(`(?<![\\p{L}\\d_])${entry.name.replace(/[^\p{L}\d_]/gu, "")}(?![\\p{L}\\d_(])`, "gu");
  const renamed = (check) => check.split(/("[^"]*"|'[^']*')/).map((part, at) => (at % 2 ? part : part.replace(old, () => name))).join("");
  for (const { keys } of [draft, ...draft.tables]) {
    for (const kind of ["checks", "usually"]) keys[kind] &&= keys[kind].map(renamed);
  }
  entry.name = name;
}

function remove(isGone) {
  draft.fields = draft.fields.filter((entry) => !isGone(entry));
  for (const table of draft.tables) table.columns = table.columns.filter((entry) => !isGone(entry));
  draft.tables = draft.tables.filter((table) => table.columns.length);
  chosen = entries().includes(chosen) ? chosen : null;
  changed();
  choose(chosen);
}

function choose(entry) {
  document.activeElement.blur();
  chosen = entry;
  const tool = (kind, label) => html("button", { onclick: () => { drawing = kind; stage.node.classList.add("drawing"); notice("Drag on the scan"); } }, label);
  panel.replaceChildren(
    html("section", { class: "card" },
      control("Layout", draft.keys.name ?? "", (name) => ((draft.keys.name = name || null), changed()), { placeholder: opened.file.replace(/\.[^.]*$/, "") }),
      html("p", { class: "soft" }, "Click a column or a box, and name it. Drag to move the scan, and scroll to zoom."),
      html("div", { class: "line" }, tool("box", "Draw a box"), tool("column", "Draw a column"), tool("table", "Draw a table"),
        html("button", { onclick: () => remove(isUnnamed) }, "Remove the unnamed"))),
    ...inspector(entry, tableOf(entry), { changed, rename, remove: () => remove((e) => e === entry), previewNote: preview.note, vocabularies }));
  document.getElementById("name")?.focus();
  document.getElementById("name")?.select();
  refresh();
}

function startDrawing(kind, start) {
  const entry = kind === "box" ? newEntry("box", { box: [0, 0, 0, 0] }) : newEntry("column", { x: [0, 0] });
  let table = kind === "column" && draft.tables.find(({ keys }) => keys.y[0] <= start.y && start.y <= keys.y[1]);
  const kept = table?.keys?.y;
  if (kind !== "box" && !table) draft.tables.push((table = newEntry("table", { rows: 10, y: [0, 0] }, draft.tables)));
  (table ? table.columns : draft.fields).push(entry);
  return { entry, kept };
}

stage.claim = ({ target }, start) => {
  if (!drawing && !target.matches(".grip")) return null;
  const far = 1 - Number(target.dataset.far), box = chosen && boxOf(chosen);
  const anchor = drawing ? start : { x: box[0] + far * box[2], y: box[1] + far * box[3] };
  let made = drawing ? null : { entry: chosen };
  return {
    move(now) {
      made ??= startDrawing(drawing, start);
      setCorners((chosen = made.entry), anchor, now);
      if (made.kept) tableOf(chosen).keys.y = made.kept;
      stage.node.classList.add("moving");
      draw();
    },
    end() {
      drawing = null;
      stage.node.classList.remove("drawing", "moving");
      changed();
      choose(chosen);
    },
  };
};

async function save() {
  document.activeElement.blur();
  const invalid = panel.querySelector(":invalid");
  if (invalid) return invalid.reportValidity();
  const sent = history.at(-1), names = everything().map(({ id, name }) => [id, name]);
  const withWas = JSON.parse(sent, (key, value) => (typeof value?.id === "number" && value.keys ? { ...value, was: savedNames.get(value.id) } : value));
  ({ revision } = await ask("api/save", { draft: withWas, revision }));
  savedNames.clear();
  for (const [id, name] of names) savedNames.set(id, name);
  saved = sent;
  problem();
  notice(history.at(-1) === saved ? `Saved ${opened.file}` : "Not saved yet");
}

document.getElementById("file").textContent = opened.file;
document.getElementById("save").addEventListener("click", save);
document.getElementById("undo").addEventListener("click", undo);
document.querySelector("main").append(stage.node, panel);
addEventListener("beforeunload", (event) => history.at(-1) !== saved && event.preventDefault());
addEventListener("keydown", (event) => {
  // In a box that is being typed in, Ctrl+Z is the browser's own.
  const action = (event.ctrlKey || event.metaKey) && { s: save, z: !event.target.dataset.typing && undo }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});
panel.addEventListener("input", ({ target }) => (target.dataset.typing = true));
panel.addEventListener("change", ({ target }) => delete target.dataset.typing);
stage.onzoom = draw;
choose(null);
