// The vocabulary's entries that begin as typed. None is taken until it is chosen:
// a word that the list lacks must not turn into its neighbour.
import { address, ask, html } from "./common.js";

/** `fieldOf` gives the field that `input` stands for now. The result closes the list. */
export function typeAhead(input, fieldOf) {
  const list = html("ul", { class: "words", role: "listbox", onmousedown: (event) => event.preventDefault() });
  let words = [], chosen = -1, asking = null;
  const close = () => {
    [words, asking] = [[], null];
    list.remove();
  };
  const choose = (place) => {
    input.value = words[(chosen = place)].text;
    [...list.children].forEach((item, at) => (item.ariaSelected = at === place));
  };
  const show = (found) => {
    [words, chosen] = [found, -1];
    if (!words.length) return close();
    list.replaceChildren(...words.map(({ text, meaning }, place) =>
      html("li", { role: "option", onclick: () => choose(place) }, text, text !== meaning && html("span", { class: "soft" }, ` ${meaning}`))));
    input.closest("dialog, main").append(list); // a grid would clip it
    const { left, top, bottom } = input.getBoundingClientRect(), { offsetWidth, offsetHeight } = list;
    list.style.left = `${Math.min(left, innerWidth - offsetWidth)}px`;
    list.style.top = `${bottom + offsetHeight > innerHeight ? top - offsetHeight : bottom}px`;
  };
  input.addEventListener("input", () => {
    const { source, page, field, kind } = fieldOf();
    if (!["words", "tick"].includes(kind) || !input.value.trim()) return close();
    const own = (asking = ask(address("api/words", { source, page, field, start: input.value })).then((found) => own === asking && show(found.words)));
  });
  input.addEventListener("blur", close);
  input.addEventListener("keydown", async (event) => {
    if (!asking || !["ArrowDown", "ArrowUp", "Escape"].includes(event.key)) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.key === "Escape") return close();
    await asking;
    if (words.length) choose(event.key === "ArrowDown" ? (chosen + 1) % words.length : (chosen > 0 ? chosen : words.length) - 1);
  });
  return close;
}
