// Builds the page's elements. Text only ever goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child != null));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Unchanged text is left alone, so that a selection survives and a screen reader does not repeat it.
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function reveal(id, shown) {
  byId(id).hidden = !shown;
}

export const OUTCOMES = {
  fire: { name: "Fire", shape: "M0-5.2 5 4H-5Z" },
  "no-fire": { name: "No fire", shape: "M0-4.3a4.3 4.3 0 1 0 .01 0Z" },
  dud: { name: "Dud", shape: "M-4.3-4.3h8.6v8.6h-8.6ZM-4.3 4.3l8.6-8.6" },
  rejected: { name: "Rejected", shape: "M-4-4l8 8M4-4l-8 8" },
  unknown: { name: "Unknown", shape: "M-3-2.5a3 3 0 1 1 3 3v1.3M0 5v.1" },
  testing: { name: "In progress", shape: "M-4.5 0h.1M0 0h.1M4.5 0h.1" },
  untested: { name: "Not tested", shape: "" },
};

export const mark = (outcome, attributes = {}, ...children) =>
  svg(
    "path",
    { class: "mark", "data-outcome": outcome, d: OUTCOMES[outcome].shape, ...attributes },
    ...children,
  );

export const icon = (shape) => svg("svg", { viewBox: "-8 -8 16 16", "aria-hidden": "true" }, shape);
