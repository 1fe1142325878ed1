// Whatever comes from a file or a user enters the page as a text node, never as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) value && node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else if (value !== null && value !== undefined && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const address = (path, query = {}) => `${path}?${new URLSearchParams(query)}`;
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const link = (view, query, ...text) => html("a", { href: address(`#${view}`, query) }, ...text);
export const card = (title, ...content) => html("section", { class: "card" }, html("h2", {}, title), ...content);
export const percent = (share, places = 0) => `${(100 * share).toFixed(places)}%`;

export async function ask(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  const answer = await fetch(path, body && { ...post, body: JSON.stringify(body) }).catch(() => {
    throw new Error("Tallyhand does not answer. Is its command still running?");
  });
  const content = await answer.json().catch(() => ({ error: answer.statusText }));
  if (!answer.ok) throw new Error(content.error);
  return content;
}

export function notice(text) {
  document.getElementById("notice").textContent = text;
}

export function problem(text) {
  const bar = document.getElementById("problem");
  [bar.textContent, bar.hidden] = [text ?? "", !text];
}

addEventListener("unhandledrejection", (event) => problem(event.reason.message));
