// Builds elements. Text only ever goes in as text nodes, so no name or reason can be markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter(Boolean));
  return element;
}

export const html = (name, classes, ...children) =>
  fill(document.createElement(name), { class: classes }, children);

export const row = (...cells) => html("div", "row", ...cells);
export const span = (text) => html("span", "", text);
export const bold = (text) => html("b", "", text);
export const detail = (...text) => html("p", "detail", ...text);
export const tag = (kind, text) => html("span", `tag ${kind}`, text);

export const svg = (name, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

export const shape = (name) => svg("use", { href: `#${name}` });
export const icon = (name, classes = name) =>
  svg("svg", { viewBox: "-1 -1 2 2", class: `icon ${classes}` }, shape(name));

// Replaces only the children that differ, so that a selection or a tooltip outlives a frame.
export function show(parent, children) {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}
