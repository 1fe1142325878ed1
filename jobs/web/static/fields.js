// How a field is named, pictured and explained, in every view.
import { address, html, percent } from "./common.js";

export const placeName = (f) => `${f.field}${f.row ? `, row ${f.row}` : ""}`;
export const keyOf = (f) => JSON.stringify([f.source, f.page, f.field, f.row]);
export const isDitto = (f) => f.text.startsWith('"');
export const sheetAddress = ({ source, page, field, row }) => address("#page", { source, page, field, row: row ?? "" });

export function pictureOf({ source, page, digest, x, y, width, height, field, row }, kind) {
  return address("picture", { source, page, digest, x, y, width, height, kind, ...(kind === "segments" && { field, row: row ?? "" }) });
}

/** Its characters' boxes and skeletons. Not every field has them, so it shows once it has loaded. */
export const segmentsOf = (field) => field.segments
  && html("img", { class: "segments", alt: "Its characters", hidden: true, src: pictureOf(field, "segments"), onload: ({ target }) => (target.hidden = false) });

/** What the field stands for. A guess that is not offered is not shown either. */
export function standsFor(field) {
  if (!field.offer) return "";
  if (!isDitto(field)) return field.meaning ?? field.text;
  return field.text === '"' ? `" ${field.meaning ?? field.value ?? ""}`.trim() : field.text;
}

export function why({ reason, correction, status, text, offer }) {
  if (reason) return reason;
  if (correction) return `${correction} as ${text || status}`;
  if (status !== "review") return status;
  return offer ? "the reader is not sure enough" : offer === "" ? "probably blank" : "the reader has no likely reading";
}

export function readings(field) {
  const meant = field.machine_meaning && field.machine_meaning !== field.machine_text ? `, for ${field.machine_meaning}` : "";
  return html("div", { class: "line soft" },
    html("span", {}, `Read as ${field.machine_text || "nothing"}${meant} (${percent(field.confidence, 1)})`),
    field.alternatives.map((a) => html("span", {}, `or ${a.text || "blank"} (${percent(a.confidence, 1)})`)));
}

/** Puts the offer into a box, selected, so that typing replaces it. */
export function offer(input, field, text = field.offer) {
  [input.value, input.placeholder] = [text ?? "", text === "" ? "blank" : ""];
  input.select();
}

/** What Enter says of a box that `offer` filled: nothing, where it is empty and blank was not offered. */
export function answerIn({ value, placeholder }) {
  if (value.trim()) return { status: "accepted", text: value };
  return placeholder ? { status: "blank", text: "" } : null;
}

/** "blank", "unreadable" or "undo", where the key means one. Letters do so only in a box of numbers that is `untouched`. */
export function commandOf(event, field, untouched) {
  const key = event.key.toLowerCase(), letters = untouched && (!field || field.kind === "number");
  if (event.ctrlKey || event.metaKey) return key === "z" ? "undo" : undefined;
  return { _: "blank", "?": "unreadable", ...(letters && { b: "blank", u: "unreadable", z: "undo" }) }[key];
}

export const hint = (keys, label, run) =>
  html(run ? "button" : "span", { tabindex: run && -1, onclick: run, onmousedown: run && ((e) => e.preventDefault()) }, html("kbd", {}, keys), ` ${label}`);
