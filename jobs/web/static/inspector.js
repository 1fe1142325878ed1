// The form beside the scan: the keys of one column or box, and of its table.
import { html } from "./common.js";

const KEYS_OF_KINDS = {
  number: ["range", "codes", "pattern", "cells", "filler", "alphabet", "ditto"], words: ["words", "ditto"], text: ["words", "pattern", "ditto"], tick: ["ticks"],
};
const KINDS = { number: "a number", words: "a word from a list", text: "free text, such as a name", tick: "a tick" };
const kindOf = ({ kind, words, ticks }) => kind ?? (words ? "words" : ticks ? "tick" : "number");

function numbers(wanted) {
  return (text) => {
    const found = text.split(/\s*(?:[,;\s]|to)+\s*|(?<=\d)\s*[-–]\s*/).map((part) => (part === "" ? NaN : Number(part)));
    if ((wanted && found.length !== wanted) || found.some(Number.isNaN)) throw new Error(wanted === 1 ? "Give a number." : `Give ${wanted ?? "only"} numbers.`);
    return wanted === 1 ? found[0] : found;
  };
}

const isFile = (text) => /^[^,;]+\.(csv|tsv|txt|xlsx)$/i.test(text);
const listed = (text, by = /[,;]/) => text.split(by).map((part) => part.trim()).filter(Boolean);
const codes = (text) => (isFile(text) ? text : listed(text, /[,;\s]/));
const lines = (text) => listed(text, "\n");
const asTyped = (text) => text;

/** A vocabulary's or a file's name; `Head, Wife`; or, with spellings, `Male = M; Female = F, Fem`. */
function words(text, vocabularies) {
  if (vocabularies.includes(text) || isFile(text)) return text;
  if (!text.includes("=")) return listed(text);
  return Object.fromEntries(listed(text, ";").map((entry) => entry.split("=")).map(([meaning, spellings = ""]) => [meaning.trim(), listed(spellings)]));
}

function written(value, joint) {
  if (value?.constructor !== Object) return [value ?? []].flat().join(joint);
  return Object.entries(value).map(([meaning, spellings]) => `${meaning} = ${written(spellings, joint)}`).join("; ");
}

/** A labelled box. `store` takes its text, or throws what is wrong with it. `options` make it a menu. */
export function control(label, value, store, { tag = "input", options, ...attributes } = {}) {
  const input = html(options ? "select" : tag, { ...attributes, "aria-label": label, autocomplete: "off", onchange: () => {
    try {
      input.setCustomValidity("");
      store(input.value.trim());
    } catch (error) {
      input.setCustomValidity(error.message);
      input.reportValidity();
    }
  } }, Object.entries(options ?? {}).map(([name, text]) => html("option", { value: name }, text)));
  input.value = value;
  return html("label", {}, label, input);
}

export function inspector(entry, table, { changed, rename, remove, previewNote, vocabularies }) {
  if (!entry) return [];
  const change = (store) => (text) => (store(text), changed());
  const key = ({ keys }, name, label, parse, attributes = {}) => control(label, written(keys[name] || null, attributes.tag === "textarea" ? "\n" : ", "),
    change((text) => (keys[name] = text || attributes.required ? parse(text) : null)), attributes);
  const controls = (kind) => ({
    range: key(entry, "range", "Range", numbers(2), { placeholder: "0 to 110" }),
    codes: key(entry, "codes", "Codes", codes, { placeholder: "1, 2, 9 or trades.csv" }),
    pattern: key(entry, "pattern", "Pattern", asTyped, { placeholder: kind === "text" ? "[A-Z].*" : "\\d{2,3}" }),
    cells: key(entry, "cells", "Cells", numbers(1), { placeholder: "boxes of a comb" }),
    filler: key(entry, "filler", "Filler", asTyped, { placeholder: "X" }),
    alphabet: key(entry, "alphabet", "Alphabet", asTyped, { options: { "": "", digits: "digits", letters: "letters" } }),
    words: key(entry, "words", kind === "text" ? "Common" : "Words", (text) => words(text, vocabularies), { list: "vocabularies", placeholder: "Male = M; Female = F, or a file" }),
    ticks: key(entry, "ticks", "Ticks", listed, { placeholder: "of a group: Single, Married" }),
    ditto: table ? key(entry, "ditto", "Ditto", (text) => text === "true" || text,
      { options: { "": "none", true: "the entry above", ...(kind === "text" && { surname: "the surname above" }) } }) : "",
  });
  const ofKind = html("div", { class: "keys" }), required = { required: true }, checks = (placeholder) => ({ tag: "textarea", rows: 2, placeholder });
  const show = (kind, all = controls(kind)) => ofKind.replaceChildren(...KEYS_OF_KINDS[kind].map((name) => all[name]));
  const setKind = (kind) => {
    for (const name of Object.values(KEYS_OF_KINDS).flat()) if (!KEYS_OF_KINDS[kind].includes(name)) entry.keys[name] = null;
    if (entry.keys.ditto === "surname" && kind !== "text") entry.keys.ditto = true;
    entry.keys.kind = kind === "number" ? null : kind;
    show(kind);
  };
  show(kindOf(entry.keys));
  return [
    html("section", { class: "card" }, html("h2", {}, table ? "Column" : "Box"),
      control("Name", entry.name, change((name) => name && rename(entry, name)), { ...required, id: "name" }),
      control("Holds", kindOf(entry.keys), change(setKind), { options: KINDS }), ofKind,
      html("datalist", { id: "vocabularies" }, vocabularies.map((name) => html("option", {}, name))),
      table ? key(entry, "x", "From, to", numbers(2), required) : key(entry, "box", "Box", numbers(4), required),
      previewNote, html("button", { onclick: remove }, "Remove")),
    table && html("section", { class: "card" }, html("h2", {}, "Its table"),
      control("Title", table.name, change((name) => (table.name = name)), required),
      key(table, "rows", "Rows", numbers(1), required),
      key(table, "y", "Top, foot", numbers(2), required),
      key(table, "heights", "Heights", numbers(), { placeholder: "of each row, if uneven" }),
      key(table, "first_line", "First line", numbers(1), { placeholder: "1" }),
      key(table, "checks", "Checks", lines, checks("living <= born")),
      key(table, "usually", "Usually", lines, checks("age < 100"))),
  ].filter(Boolean);
}
