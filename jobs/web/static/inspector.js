// The form beside the scan: the keys of one column or box, and of its table.
import { html } from "./common.js";

function numbers(wanted) {
  return (text) => {
    const found = text.split(/\s*(?:[,;\s]|to)+\s*|(?<=\d)\s*[-–]\s*/).map((part) => (part === "" ? NaN : Number(part)));
    if (found.length !== wanted || found.some(Number.isNaN)) throw new Error(wanted > 1 ? `Give ${wanted} numbers.` : "Give a number.");
    return wanted > 1 ? found : found[0];
  };
}

const codes = (text) => (/\.(csv|tsv|txt)$/i.test(text) ? text : text.split(/[,;\s]+/).filter(Boolean));
const asTyped = (text) => text;

export function inspector(entry, table, { changed, rename, remove, previewNote }) {
  if (!entry) return [];
  const control = (label, value, store, { tag = "input", ...attributes } = {}) => {
    const input = html(tag, { ...attributes, autocomplete: "off", onchange: () => {
      try {
        store(input.value.trim());
        input.setCustomValidity("");
        changed();
      } catch (error) {
        input.setCustomValidity(error.message);
        input.reportValidity();
      }
    } }, tag === "select" && ["", "digits", "letters"].map((name) => html("option", {}, name)));
    input.value = value;
    return html("label", {}, label, input);
  };
  const key = ({ keys }, name, label, parse, attributes = {}) =>
    control(label, [keys[name] ?? []].flat().join(attributes.tag === "textarea" ? "\n" : ", "),
      (text) => (keys[name] = text || attributes.required ? parse(text) : null), attributes);
  const required = { required: true };
  return [
    html("section", { class: "card" }, html("h2", {}, table ? "Column" : "Box"),
      control("Name", entry.name, (name) => name && rename(entry, name), required),
      key(entry, "range", "Range", numbers(2), { placeholder: "0 to 110" }),
      key(entry, "codes", "Codes", codes, { placeholder: "1, 2, 9 or trades.csv" }),
      key(entry, "pattern", "Pattern", asTyped, { placeholder: "\\d{2,3}" }),
      key(entry, "cells", "Cells", numbers(1), { placeholder: "boxes of a comb" }),
      key(entry, "filler", "Filler", asTyped, { placeholder: "X" }),
      key(entry, "alphabet", "Alphabet", asTyped, { tag: "select" }),
      table ? key(entry, "x", "From, to", numbers(2), required) : key(entry, "box", "Box", numbers(4), required),
      previewNote, html("button", { onclick: remove }, "Remove")),
    table && html("section", { class: "card" }, html("h2", {}, "Its table"),
      control("Title", table.name, (name) => (table.name = name), required),
      key(table, "rows", "Rows", numbers(1), required),
      key(table, "y", "Top, foot", numbers(2), required),
      key(table, "checks", "Checks", (text) => text.split(/\s*\n\s*/), { tag: "textarea", rows: 2, placeholder: "living <= born" })),
  ].filter(Boolean);
}
