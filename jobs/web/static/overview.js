// The folder at a glance: its counts, its people, and each field's spread of values.
import { address, ask, card, count, html, link, percent, plural } from "./common.js";
import { auditText } from "./samples.js";

const sum = (counts) => Object.values(counts).reduce((a, b) => a + b, 0);

export function pageTable(pages) {
  return html("table", {}, pages.map(({ source, page, status, error, doubtful }) => html("tr", {},
    html("td", {}, link("page", { source, page }, `${source}, page ${page}`)), html("td", { class: `toned ${status}` }, status.replace("_", " ")),
    html("td", { class: "soft" }, error ?? (status === "no_match" ? "matches no layout" : doubtful ? `${count(doubtful)} doubtful` : "")))));
}

function shares(counts, linkOf) {
  const present = Object.entries(counts).filter(([, number]) => number);
  return [
    html("div", { class: "share" }, present.map(([status, n]) => html("i", { class: status, style: { flex: n } }))),
    html("div", { class: "line" }, present.map(([status, n]) =>
      html("a", { class: `toned ${status}`, href: linkOf?.(status) }, `${count(n)} ${status.replace("_", " ")}`))),
  ];
}

function spreadCard({ field, statuses, values, other_values, by }) {
  const most = Math.max(...values.map(([, n]) => n)), ends = by === "text" && values.every(([text]) => /\d/.test(text));
  return html("section", { class: "card" }, html("h3", {}, field),
    html("div", { class: "spread" }, values.map(([text, n]) =>
      html("a", { href: address("#alike", { field, [by]: text }), title: `${text}: ${count(n)}`, "aria-label": `${text}: ${count(n)}` },
        html("i", { style: { height: percent(n / most) } })))),
    html("p", { class: "soft" }, !values.length ? "Nothing read" : ends ? `${values[0][0]} to ${values.at(-1)[0]}` : values.slice(0, 4).map(([text]) => text).join(", ") + (values.length > 4 ? ", …" : ""),
      other_values > 0 && `${ends ? "," : ""} and ${plural(other_values, "rarer value")}`),
    shares(statuses, (status) => address("#alike", { field, status })));
}

/** The accepted are solid, and the doubtful pale. */
function bar(name, [sure, doubtful], most, look) {
  const label = `${name}: ${count(sure)} accepted, ${count(doubtful)} doubtful`;
  return html("div", { class: `bar ${look}`, title: label, role: "img", "aria-label": label },
    html("i", { style: { width: percent(sure / most, 2) } }), html("i", { class: "pale", style: { width: percent(doubtful / most, 2) } }));
}

function pyramidCard(bands) {
  const sides = ["Male", "Female"], most = Math.max(...bands.flatMap((band) => sides.map((sex) => sum(band[sex]))));
  const total = (sex) => html("b", { class: sex }, plural(sum(bands.map((band) => sum(band[sex]))), sex.toLowerCase()));
  const rows = bands.toReversed().flatMap((band) => {
    const { ages } = band, [left, right] = sides.map((sex) => bar(`${sex}, ${ages}`, band[sex], most, sex));
    return [left, html("span", {}, ages), right];
  });
  return card("Age and sex", html("div", { class: "pyramid" }, total("Male"), html("span"), total("Female"), rows),
    html("p", { class: "soft" }, `The longest bar is ${count(most)}. Pale: still doubtful.`));
}

function birthplaceCard({ commonest, others }) {
  const most = sum(commonest[0].counts);
  return card("Commonest birthplaces", html("div", { class: "ranking" }, commonest.flatMap(({ place, counts }) =>
    [link("alike", { field: "birthplace", meaning: place }, place), bar(place, counts, most, ""), html("span", {}, count(sum(counts)))])),
    others > 0 && html("p", { class: "soft" }, `${count(others)} were born elsewhere.`));
}

export async function overview() {
  const found = await ask("api/overview"), reviewed = found.corrections, people = html("div", { class: "cards" });
  const warnings = [...found.warnings, ...(found.confidence.unlike_calibration ? ["this archive looks unlike the calibration data: take the audit"] : [])];
  people.hidden = true; // it reads every part, so the rest does not wait for it
  ask("api/people").then(({ pyramid, birthplaces }) => {
    people.append(pyramid ? pyramidCard(pyramid) : "", birthplaces ? birthplaceCard(birthplaces) : "");
    people.hidden = !people.children.length;
  });
  return [
    ...warnings.map((text) => html("p", { class: "card toned review" }, `Warning: ${text}.`)),
    html("div", { class: "cards" },
      card(plural(sum(found.pages), "page"), shares(found.pages, (status) => address("#pages", { status })), html("p", { class: "soft" }, found.folder)),
      card(plural(sum(found.fields), "field"), shares(found.fields),
        reviewed && html("p", { class: "soft" }, "Reviewed: ", Object.entries(reviewed).filter(([, n]) => n).map(([name, n]) => `${count(n)} ${name}`).join(", ") || "none"),
        html("div", { class: "line" }, link("queue", {}, "Review the doubtful fields"), link("bulk", {}, "or in bulk"))),
      card("Audit", html("p", {}, auditText(found.audit)), link("audit", {}, "Open the audit")),
      found.certificate && card("Certificate", found.certificate.lines.map((line) => html("p", {}, line)), link("certify", {}, "Open its sample"))),
    people,
    found.problems.length > 0 && card("Pages that were not read", pageTable(found.problems)),
    html("p", { class: "soft" }, "Each bar is a value. Open one to see all its crops side by side."),
    html("div", { class: "cards" }, found.spreads.map(spreadCard)),
  ];
}
