// The review page's views, by the address's fragment.
import { Bulk } from "./bulk.js";
import { address, ask, card, count, html, link, problem } from "./common.js";
import { pictureOf, placeName, standsFor } from "./fields.js";
import { overview, pageTable } from "./overview.js";
import { lookAt, ReviewQueue } from "./queue.js";
import { audit, certify } from "./samples.js";
import { showLeft, whenSaved } from "./saving.js";
import { Sheet } from "./sheet.js";
import { Stage } from "./stage.js";

function pager(view, query, shown, total, step) {
  const start = Number(query.start ?? 0);
  return html("div", { class: "line" }, html("span", { class: "soft" }, `${count(start + Math.sign(shown))} to ${count(start + shown)} of ${count(total)}`),
    start > 0 && link(view, { ...query, start: Math.max(start - step, 0) }, "Earlier"),
    start + shown < total && link(view, { ...query, start: start + shown }, "Later"));
}

function searchForm(view, query, name, label) {
  const input = html("input", { value: query[name], "aria-label": label, placeholder: label });
  const onsubmit = (event) => {
    event.preventDefault();
    const { status, start, ...rest } = query;
    location.hash = address(view, { ...rest, [name]: input.value });
  };
  return html("form", { onsubmit }, input);
}

// Each gives its nodes, and perhaps a function to call once they are in the page.
const views = {
  overview,
  audit,
  certify,

  async pages(query) {
    const { pages, total } = await ask(address("api/pages", query));
    return [card("Pages", searchForm("pages", query, "search", "Find by name"), pageTable(pages), pager("pages", query, pages.length, total, 100))];
  },

  async page(query) {
    const page = await ask(address("api/page", query)), sheet = page.fields.length > 0 && new Sheet(page);
    const head = html("div", { class: "line" }, html("h2", {}, `${page.source}, page ${page.page}`), sheet?.count,
      page.previous && link("page", page.previous, "Previous"), page.next && link("page", page.next, "Next"), html("span", { class: "soft" }, page.error));
    if (sheet) return [head, sheet.node, () => sheet.start(query)];
    return [head, page.status !== "failed" && new Stage(address("picture", { ...query, digest: page.source_digest }), page.size).node];
  },

  async queue() {
    let after = {};
    const more = async () => {
      const { fields } = await ask(address("api/queue", after));
      if (fields.length) after = { source: fields.at(-1).source, page: fields.at(-1).page };
      return fields;
    };
    const onempty = (node) => node.replaceChildren(card("That is the end of the queue",
      html("p", {}, "Skipped fields come back when you open it again. Z undoes. ", html("code", {}, "tallyhand export"), " writes the table.")));
    return [new ReviewQueue({ more, onempty }).node];
  },

  async bulk() {
    const bulk = new Bulk();
    return [bulk.node, () => bulk.show()];
  },

  async alike(query) {
    const { fields, total } = await ask(address("api/alike", query));
    const caption = (field) => `${standsFor(field) || field.status}${field.correction ? " ✓" : ""}`;
    const tile = (field) => {
      const open = async () => lookAt(await ask("api/field", field), (saved) => ([button.className, button.lastChild.textContent] = [saved.status, caption(saved)]));
      const button = html("button", { class: field.status, title: `${field.source}: ${placeName(field)}`, onclick: open },
        html("img", { src: pictureOf(field, "crop"), alt: "", loading: "lazy" }), html("span", {}, caption(field)));
      return button;
    };
    const onkeydown = ({ key, target, currentTarget }) => {
      const tiles = [...currentTarget.children], across = tiles.filter((t) => t.offsetTop === tiles[0].offsetTop).length;
      tiles[tiles.indexOf(target) + { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across }[key]]?.focus();
    };
    return [
      html("div", { class: "line" }, html("h2", {}, `${query.field}: ${query.text ?? query.meaning ?? query.status}`),
        searchForm("alike", query, "meaning" in query ? "meaning" : "text", "Another value"), pager("alike", query, fields.length, total, 96)),
      html("div", { class: "grid", onkeydown }, fields.map(tile)),
    ];
  },
};

async function render() {
  const asked = location.hash, [name, query] = asked.slice(1).split("?"), view = Object.hasOwn(views, name) ? name : "overview";
  const main = document.querySelector("main");
  problem();
  document.querySelector("dialog")?.close();
  for (const tab of document.querySelectorAll("header a")) tab.ariaCurrent = tab.hash === `#${view === "page" ? "pages" : view}` ? "page" : null;
  main.replaceChildren(html("p", { class: "soft" }, "Loading…"));
  await whenSaved();
  showLeft((await ask("api/folder")).left);
  const content = (await views[view](Object.fromEntries(new URLSearchParams(query)))).filter(Boolean);
  if (asked !== location.hash) return;
  main.replaceChildren(...content.filter((part) => part instanceof Node));
  content.find((part) => part instanceof Function)?.();
}

addEventListener("hashchange", render);
render();
