// Builds elements. Strings become text nodes, so no name is ever read as markup.

export const byId = (id) => document.getElementById(id);
export const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.onclick = value;
    else element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (text, onclick, attributes = {}) =>
  html("button", { onclick, ...attributes }, text);

export const heading = (title, onclose, ...more) =>
  html("h2", {}, title, html("span", {}, more,
    button("✕", onclose, { class: "close", "aria-label": "Close" })));

// Fills a section, or hides it if there is nothing to show. If its `subject` and content have not
// changed, the section is kept, so that an update does not replace a button under the pointer.
export function fill(id, children, subject = "") {
  const section = byId(id);
  const fresh = build(section.cloneNode(), { "data-subject": subject }, [children]);
  fresh.hidden = !fresh.hasChildNodes();
  if (!fresh.isEqualNode(section)) section.replaceWith(fresh);
}
