// Building and updating elements. Strings only ever become text nodes.

/** @type {(selector: string, within?: ParentNode) => any} */
export const find = (selector, within = document) => within.querySelector(selector);

export function element(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export const cell = (names, ...children) => element("td", { class: names }, ...children);

// button has a label for the eye, and adds the name of what it acts on for a screen reader.
export function button(label, name, act) {
  const node = element("button", { type: "button", "aria-label": `${label} ${name}` }, label);
  node.addEventListener("click", act);
  return node;
}

export function shape(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// setText leaves equal text alone, and with it the reader's selection.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// setClippedText is for a place that may be too narrow: the whole text is its tooltip.
export function setClippedText(node, text) {
  setText(node, text);
  node.title = text;
}

export function markCurrent(link, current) {
  link.ariaCurrent = current ? "true" : null;
}

// showEmpty shows the one of a section's empty states that is named, or none.
export function showEmpty(section, when) {
  for (const state of section.querySelectorAll("[data-when]")) state.hidden = state.dataset.when !== when;
}
