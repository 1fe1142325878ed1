// The review page's views, by the address's fragment.
import { address, ask, count, html, percent, problem, svg } from "./common.js";
import { ReviewQueue, lookAt, pictureOf, placeName, whenSaved } from "./queue.js";
import { boxShape, readingShape, Stage } from "./stage.js";

const link = (view, query, ...text) => html("a", { href: address(`#${view}`, query) }, ...text);
const card = (title, ...content) => html("section", { class: "card" }, html("h2", {}, title), ...content);
const sum = (counts) => Object.values(counts).reduce((a, b) => a + b, 0);
const pageLink = ({ source, page }, text) => link("page", { source, page }, text ?? `${source}, page ${page}`);

function shares(counts, linkOf) {
  const present = Object.entries(counts).filter(([, number]) => number);
  return [
    html("div", { class: "share" }, present.map(([status, n]) => html("i", { class: status, style: { flex: n } }))),
    html("div", { class: "line" }, present.map(([status, n]) =>
      html("a", { class: `toned ${status}`, href: linkOf?.(status) }, `${count(n)} ${status.replace("_", " ")}`))),
  ];
}

function auditText(audit) {
  if (!audit?.checked) return "Check a random sample of the accepted fields, and you have this archive's own error rate.";
  const [low, high] = audit.interval.map((share) => percent(share, 2));
  return `${audit.wrong} of ${count(audit.checked)} checked fields are wrong: ${percent(audit.error_rate, 2)} `
    + `(95% interval ${low} to ${high}).${audit.current ? "" : " The accepted fields have changed since: draw a new sample."}`;
}

function spreadCard({ field, statuses, values, other_values }) {
  const most = Math.max(...values.map(([, n]) => n));
  return html("section", { class: "card" }, html("h3", {}, field),
    html("div", { class: "spread" }, values.map(([text, n]) =>
      html("a", { href: address("#alike", { field, text }), title: `${text}: ${count(n)}`, "aria-label": `${text}: ${count(n)}` },
        html("i", { style: { height: percent(n / most) } })))),
    html("p", { class: "soft" }, values.length ? `${values[0][0]} to ${values.at(-1)[0]}` : "No numbers",
      other_values > 0 && `, and ${count(other_values)} rarer values`),
    shares(statuses, (status) => address("#alike", { field, status })));
}

function pageTable(pages) {
  return html("table", {}, pages.map((page) => html("tr", {}, html("td", {}, pageLink(page)),
    html("td", { class: `toned ${page.status}` }, page.status.replace("_", " ")),
    html("td", { class: "soft" }, page.error ?? (page.status === "no_match" ? "matches no layout" : page.doubtful ? `${page.doubtful} doubtful` : "")))));
}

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

const views = {
  async overview() {
    const found = await ask("api/overview"), reviewed = found.corrections;
    const warnings = [...found.warnings, ...(found.confidence.unlike_calibration ? ["this archive looks unlike the calibration data: take the audit"] : [])];
    return [
      ...warnings.map((text) => html("p", { class: "card toned review" }, `Warning: ${text}.`)),
      html("div", { class: "cards" },
        card(`${count(sum(found.pages))} pages`, shares(found.pages, (status) => address("#pages", { status })), html("p", { class: "soft" }, found.folder)),
        card(`${count(sum(found.fields))} fields, as read`, shares(found.fields),
          reviewed && html("p", { class: "soft" }, "Reviewed: ", Object.entries(reviewed).filter(([, n]) => n).map(([name, n]) => `${count(n)} ${name}`).join(", ") || "none"),
          link("queue", {}, "Review the doubtful fields")),
        card("Audit", html("p", {}, auditText(found.audit)), link("audit", {}, "Open the audit"))),
      found.problems.length > 0 && card("Pages that were not read", pageTable(found.problems)),
      html("p", { class: "soft" }, "Each bar is a value as the machine read it. Open one to see all its crops side by side."),
      html("div", { class: "cards" }, found.spreads.map(spreadCard)),
    ];
  },

  async pages(query) {
    const { pages, total } = await ask(address("api/pages", query));
    return [card("Pages", searchForm("pages", query, "search", "Find by name"), pageTable(pages), pager("pages", query, pages.length, total, 100))];
  },

  async page(query) {
    const page = await ask(address("api/page", query)), title = `${page.source}, page ${page.page}`;
    const head = html("div", { class: "line" }, html("h2", {}, title),
      page.previous && pageLink(page.previous, "Previous"), page.next && pageLink(page.next, "Next"),
      html("span", { class: "soft" }, page.error ?? "Drag to move, scroll to zoom, click a field to correct it."));
    if (page.status === "failed") return [head];
    const stage = new Stage(address("picture", { ...query, digest: page.source_digest }), page.size);
    const shapeOf = (field) => {
      const open = async () => lookAt(await ask("api/field", field), (saved) => shape.replaceWith(shapeOf({ ...saved, box: field.box })));
      const shape = svg("g", {}, boxShape(field.box, { class: field.status, tabindex: 0, onpick: open, onkeydown: (e) => e.key === "Enter" && open() },
        svg("title", {}, `${placeName(field)}: ${field.status}`)), readingShape(field.box, field));
      return shape;
    };
    stage.shapes.append(...page.fields.map(shapeOf));
    return [head, stage.node];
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

  async audit() {
    let { audit, next } = { ...(await ask("api/audit")), next: 0 };
    const size = html("input", { type: "number", value: 300, min: 1, "aria-label": "Fields in the sample", style: { width: "9ch" } });
    const draw = html("div", { class: "line" }, size, html("button", { class: "main", onclick: () => ask("api/audit", { size: Number(size.value) }).then(render) }, "Draw a sample"));
    if (!audit) return [card("Audit", html("p", {}, auditText()), draw)];
    const state = html("p", { class: "soft" });
    let updating = Promise.resolve();
    const update = () => (updating = updating.then(recount, recount));
    const recount = async () => {
      ({ audit } = await ask(address("api/audit", { start: audit.sample })));
      state.textContent = `${count(audit.checked)} of ${count(audit.sample)} checked. Look at each as if nobody had read it.`;
    };
    const more = async () => {
      const found = await ask(address("api/audit", { start: next }));
      next = found.next;
      return found.fields;
    };
    const onempty = (node) => update().then(() => node.replaceChildren(card("Audit", html("p", {}, auditText(audit)), draw)));
    await update();
    return [state, new ReviewQueue({ more, onempty, onsaved: update, maySkip: false }).node];
  },

  async alike(query) {
    const { fields, total } = await ask(address("api/alike", query));
    const tile = (field) => {
      const button = html("button", { class: field.status, title: `${field.source}: ${placeName(field)}`, onclick: () => lookAt(field, (saved) => {
        field = saved;
        [button.className, button.lastChild.textContent] = [saved.status, `${saved.text || saved.status} ✓`];
      }) }, html("img", { src: pictureOf(field, "crop"), alt: "", loading: "lazy" }), html("span", {}, field.text || field.status, field.correction && " ✓"));
      return button;
    };
    const onkeydown = ({ key, target, currentTarget }) => {
      const tiles = [...currentTarget.children], across = tiles.filter((t) => t.offsetTop === tiles[0].offsetTop).length;
      tiles[tiles.indexOf(target) + { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across }[key]]?.focus();
    };
    return [
      html("div", { class: "line" }, html("h2", {}, `${query.field}, read as ${query.text ?? query.status}`),
        searchForm("alike", query, "text", "Another value"), pager("alike", query, fields.length, total, 96)),
      html("div", { class: "grid", onkeydown }, fields.map(tile)),
    ];
  },
};

async function render() {
  const asked = location.hash, [name, query] = asked.slice(1).split("?"), view = Object.hasOwn(views, name) ? name : "overview";
  const main = document.querySelector("main");
  problem();
  document.querySelector("dialog")?.close();
  for (const tab of document.querySelectorAll("header a")) tab.ariaCurrent = tab.hash === `#${view}` ? "page" : null;
  main.replaceChildren(html("p", { class: "soft" }, "Loading…"));
  await whenSaved();
  const content = await views[view](Object.fromEntries(new URLSearchParams(query)));
  if (asked === location.hash) main.replaceChildren(...content.filter(Boolean));
}

addEventListener("hashchange", render);
render();
