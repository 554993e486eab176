// Makes elements. A string only ever becomes a text node, so no name or key is read as markup.

import { printable } from "./format.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.map((child) => (child instanceof Node ? child : printable(String(child)))));
  return made;
}

export function setText(target, text) {
  const shown = printable(text);
  if (target.textContent !== shown) target.textContent = shown;
}

/** Keeps the children that have not changed, and with them any text that the viewer has selected. */
export function fill(parent, children) {
  children.forEach((child, index) => {
    const old = parent.children[index];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

/** Puts these very elements in the parent, and touches nothing if they are there. */
export function arrange(parent, children) {
  const present = parent.children;
  if (present.length !== children.length || children.some((child, index) => present[index] !== child)) {
    parent.replaceChildren(...children);
  }
}

export function bar(part, label, tone = "") {
  return element("progress", { value: part.toFixed(3), "aria-label": label, class: tone });
}

/** A column is a title and a function of a row. As in the command line, ">" before a title means numbers. */
export function fillTable(container, columns, rows, whenEmpty) {
  if (!rows.length) {
    fill(container, whenEmpty ? [element("p", { class: "quiet" }, whenEmpty)] : []);
    return;
  }
  if (!container.querySelector("table")) {
    const named = { "aria-labelledby": container.closest("section").getAttribute("aria-labelledby") };
    const table = element("table", named, element("thead"), element("tbody"));
    container.replaceChildren(
      element("div", { class: "scroll", tabindex: 0, role: "group", ...named }, table),
    );
  }
  const aligned = (title) => (title.startsWith(">") ? { class: "number" } : {});
  const titles = columns.map(([title]) =>
    element("th", { scope: "col", ...aligned(title) }, title.replace(">", "")),
  );
  const cells = (row) => columns.map(([title, cell]) => element("td", aligned(title), cell(row)));
  fill(container.querySelector("thead"), [element("tr", {}, ...titles)]);
  fill(
    container.querySelector("tbody"),
    rows.map((row) => element("tr", {}, ...cells(row))),
  );
}
