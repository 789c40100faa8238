// All text reaches the page through here, as text nodes, so a name can never become markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter(Boolean);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// What has not changed is left alone, so that a press, a selection or a scroll survives each refresh.
export function show(id, ...children) {
  const node = byId(id);
  const fresh = html("div", {}, children);
  node.hidden = !fresh.hasChildNodes();
  if (fresh.innerHTML !== node.innerHTML) node.replaceChildren(...fresh.childNodes);
}

export async function getJson(path, timeoutMs = 8000) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(timeoutMs) });
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}
