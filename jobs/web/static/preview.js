// What is read in the chosen column or box. Only one is asked for at a time, and then only the newest.
import { ask, html } from "./common.js";

const PAUSE = 400, SHOWN = 12; // milliseconds after the last change, and readings

export class Preview {
  note = html("p", { class: "soft" });
  known = new Map();
  wanted = null;

  constructor(onread) {
    this.onread = onread;
  }

  get readings() {
    return this.known.get(this.wanted)?.fields ?? [];
  }

  /** Names and checks are left out, so that changing them reads nothing again. */
  want(reference, entry, table) {
    const own = entry && [{ name: "this", keys: entry.keys }], { rows, y, heights } = table?.keys ?? {};
    const groups = table ? { tables: [{ name: "its", keys: { rows, y, heights }, columns: own }] } : { fields: own };
    this.wanted = entry && JSON.stringify({ keys: { reference }, ...groups }, (_, value) => value ?? undefined);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.read(), PAUSE);
    this.describe();
  }

  async read() {
    const asked = this.wanted;
    if (!asked || this.busy || this.known.has(asked)) return;
    this.busy = true;
    const answer = await ask("api/preview", { draft: JSON.parse(asked) }).catch((error) => ({ fields: [], note: error.message, failed: true }));
    this.busy = false;
    if (answer.fields && !answer.failed) this.known.set(asked, answer);
    if (asked !== this.wanted || !answer.fields) return this.read();
    this.describe(answer);
    this.onread();
  }

  describe(answer = this.known.get(this.wanted)) {
    const texts = this.readings.map((r) => r.meaning ?? r.text).filter(Boolean), broken = this.readings.filter((r) => r.reason);
    this.note.textContent = !answer ? `Reading…${this.known.size ? "" : " The first time may take a minute."}` : answer.note
      ?? `Read here: ${texts.slice(0, SHOWN).join(", ") || "nothing"}${texts.length > SHOWN ? ", …" : "."}${broken.length ? ` ${broken.length} of them: ${broken[0].reason}.` : ""}`;
  }
}
