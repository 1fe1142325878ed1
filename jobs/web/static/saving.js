// Changes go to the server in order. The page says "Saved" only once they are on the disk.
import { ask, count, notice, plural, problem } from "./common.js";
import { placeName } from "./fields.js";

let saving = Promise.resolve(), unsaved = 0;
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

export const whenSaved = () => saving;

export function showLeft(left) {
  document.getElementById("left").textContent = `${count(left)} left`;
}

/** Each of `changes` is {entry, status, text, insist}, and each entry holds a `field`, which is kept current.
 *  Gives the entries that were `saved`, `asked` about (with a `question`) and `failed`, and the dittos that `followed`. */
export const save = (changes) => send("api/correct", changes);
export const undo = (entries) => send("api/undo", entries.map((entry) => ({ entry })));

function send(path, changes) {
  unsaved += 1;
  notice("Saving…");
  return (saving = saving.then(async () => {
    const body = { changes: changes.map(({ entry, ...change }) => ({ field: entry.field, ...change })) };
    const answer = await ask(path, body).catch((error) => ({ outcomes: changes.map(() => ({ error: error.message })) }));
    const result = { saved: [], asked: [], failed: [], followed: answer.followed ?? [] };
    answer.outcomes.forEach(({ field, question, error }, place) => {
      const { entry } = changes[place];
      Object.assign(entry, { field: field ?? entry.field, question });
      result[error ? "failed" : question ? "asked" : "saved"].push(entry);
      if (error) problem(`${placeName(entry.field)} was not saved. ${error}`);
    });
    if (answer.left !== undefined) showLeft(answer.left);
    unsaved -= 1;
    report(result, path === "api/undo");
    return result;
  }));
}

function report({ saved, asked, failed }, undone) {
  if (failed.length || !saved.length) return notice("Not saved");
  if (unsaved) return;
  const [{ field }] = saved;
  if (saved.length + asked.length > 1) notice(`Saved: ${plural(saved.length, "field")}${undone ? ", undone" : ""}`);
  else notice(`Saved: ${placeName(field)}, ${undone ? "undone" : field.text || field.status}`);
}
