// The layout editor. `draft` mirrors the file: see jobs/layouts/_document.py.
import { ask, html, notice, problem, svg } from "./common.js";
import { inspector } from "./inspector.js";
import { boxShape, readingShape, Stage } from "./stage.js";

const opened = await ask("api/layout"), { draft, size, found } = opened;
const stage = new Stage("picture", size), panel = html("aside"), previewNote = html("p", { class: "soft" });
const isUnnamed = ({ name }) => /^(column|box)_\d+$/.test(name);
const entries = () => [...draft.fields, ...draft.tables.flatMap((table) => table.columns)];
const tableOf = (entry) => draft.tables.find((table) => table.columns.includes(entry));
let { revision } = opened, chosen = null, readings = [], unsaved = false, drawing = null, previewTimer;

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
  return { name: `${kind}_${number}`, keys, columns: [] };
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

function draw() {
  const { pixel } = stage, shapes = draft.tables.flatMap(ghosts);
  for (const entry of entries()) {
    const box = boxOf(entry), look = entry === chosen ? "chosen" : isUnnamed(entry) ? "unnamed" : "";
    shapes.push(boxShape(box, { class: look, "data-name": entry.name, onpick: () => choose(entry) }, svg("title", {}, entry.name)));
    const turn = tableOf(entry) ? -90 : 0, x = box[0] + (turn ? box[2] / 2 + 4 * pixel : 0);
    if (look !== "unnamed") shapes.push(svg("text", { "font-size": 13 * pixel, transform: `translate(${x} ${box[1] - 5 * pixel}) rotate(${turn})` }, entry.name));
  }
  if (chosen) {
    const [x, y, width, height] = boxOf(chosen), rows = tableOf(chosen)?.keys.rows ?? 1;
    for (let row = 1; row < Math.min(rows, 1000); row += 1) shapes.push(svg("line", { x1: x, x2: x + width, y1: y + (row * height) / rows, y2: y + (row * height) / rows }));
    shapes.push(...readings.map((r) => readingShape([r.x + r.width, r.y + r.height / 4, 0, r.height * 1.4], r)));
    for (const far of [0, 1]) shapes.push(boxShape([x + far * width - 5 * pixel, y + far * height - 5 * pixel, 10 * pixel, 10 * pixel], { class: "grip", "data-far": far }));
  }
  stage.shapes.replaceChildren(...shapes);
}

async function preview() {
  const entry = chosen, table = tableOf(entry), keys = { reference: draft.keys.reference };
  if (!entry) return;
  const part = table ? { keys, tables: [{ ...table, keys: { ...table.keys, checks: null }, columns: [entry] }] } : { keys, fields: [entry] };
  previewNote.textContent = "Reading… The first time may take a minute.";
  const answer = await ask("api/preview", { draft: part }).catch((error) => ({ fields: [], note: error.message }));
  if (entry !== chosen) return;
  readings = answer.fields;
  const texts = readings.map((r) => r.text).filter(Boolean), broken = readings.filter((r) => r.reason);
  previewNote.textContent = answer.note ?? `Read here: ${texts.slice(0, 12).join(", ") || "no number"}${texts.length > 12 ? ", …" : ""}`
    + (broken.length ? ` ${broken.length} of them: ${broken[0].reason}.` : "");
  draw();
}

function previewSoon() {
  clearTimeout(previewTimer);
  previewTimer = setTimeout(preview, 400);
}

function changed() {
  unsaved = true;
  notice("Not saved yet");
  draw();
  previewSoon();
}

function rename(entry, name) {
  const old = new RegExp(`(?<![\\p{L}\\d_])${entry.name.replace(/[^\p{L}\d_]/gu, "")}(?![\\p{L}\\d_(])`, "gu");
  for (const { keys } of [draft, ...draft.tables]) keys.checks &&= keys.checks.map((check) => check.replace(old, () => name));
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
  [chosen, readings, previewNote.textContent] = [entry, [], ""];
  const tool = (kind, label) => html("button", { onclick: () => { drawing = kind; stage.node.classList.add("drawing"); notice("Drag on the scan"); } }, label);
  panel.replaceChildren(
    html("section", { class: "card" }, html("p", { class: "soft" }, "Click a column or a box, and name it. Drag to move the scan, and scroll to zoom."),
      html("div", { class: "line" }, tool("box", "Draw a box"), tool("column", "Draw a column"), tool("table", "Draw a table"),
        html("button", { onclick: () => remove(isUnnamed) }, "Remove the unnamed"))),
    ...inspector(entry, tableOf(entry), { changed, rename, remove: () => remove((e) => e === entry), previewNote }));
  panel.querySelector("input")?.focus();
  panel.querySelector("input")?.select();
  draw();
  previewSoon();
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
      readings = [];
      draw();
    },
    end() {
      drawing = null;
      stage.node.classList.remove("drawing");
      changed();
      choose(chosen);
    },
  };
};

async function save() {
  document.activeElement.blur();
  const invalid = panel.querySelector(":invalid");
  if (invalid) return invalid.reportValidity();
  const sent = [...entries(), ...draft.tables].map((entry) => [entry, entry.name]);
  ({ revision } = await ask("api/save", { draft, revision }));
  for (const [entry, name] of sent) entry.was = name;
  unsaved = false;
  problem();
  notice(`Saved ${opened.file}`);
}

document.getElementById("file").textContent = opened.file;
document.getElementById("save").addEventListener("click", save);
document.querySelector("main").append(stage.node, panel);
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
addEventListener("keydown", (event) => {
  if (event.key === "s" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    save();
  }
});
stage.onzoom = draw;
choose(null);
