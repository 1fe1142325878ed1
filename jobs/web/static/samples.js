// Random samples, which are answered in their order and without a gap.
import { address, ask, card, count, html, percent } from "./common.js";
import { ReviewQueue } from "./queue.js";

export function auditText(audit) {
  if (!audit?.checked) return "Check a random sample of the accepted fields, and you have this archive's own error rate.";
  const [low, high] = audit.interval.map((share) => percent(share, 2));
  return `${audit.wrong} of ${count(audit.checked)} checked fields are wrong: ${percent(audit.error_rate, 2)} `
    + `(95% interval ${low} to ${high}).${audit.current ? "" : " The accepted fields have changed since: draw a new sample."}`;
}

/** `path` gives the sample's `state` and its next `fields`. `ending` makes the last card, of the state. */
function answering(path, state, ending) {
  const line = html("p", { class: "soft" });
  let next = 0, updating = Promise.resolve();
  const describe = () => (line.textContent = `${count(state.checked)} of ${count(state.sample)} checked. Look at each as if nobody had read it.`);
  const recount = async () => {
    ({ state } = await ask(address(path, { start: state.sample })));
    describe();
  };
  const update = () => (updating = updating.then(recount, recount));
  const more = async () => {
    const found = await ask(address(path, { start: next }));
    next = found.next;
    return found.fields;
  };
  const onempty = (node) => update().then(() => node.replaceChildren(ending(state)));
  describe();
  return [line, new ReviewQueue({ more, onempty, onsaved: update, sample: true }).node];
}

export async function audit() {
  const { state } = await ask("api/audit");
  const size = html("input", { type: "number", value: 300, min: 1, "aria-label": "Fields in the sample", style: { width: "9ch" } });
  const draw = () => ask("api/audit", { size: Number(size.value) }).then(() => dispatchEvent(new Event("hashchange")));
  const ending = (last) => card("Audit", html("p", {}, auditText(last)), html("div", { class: "line" }, size, html("button", { class: "main", onclick: draw }, "Draw a sample")));
  return state ? answering("api/audit", state, ending) : [ending()];
}

export async function certify() {
  const { state } = await ask("api/certify"), command = () => html("code", {}, "tallyhand certify");
  if (!state) return [card("Certify", html("p", {}, "No sample waits. Run ", command(), " on this folder to draw one."))];
  return answering("api/certify", state, () => card("All answered", html("p", {}, "Run ", command(), " again, and it gives its verdict.")));
}
