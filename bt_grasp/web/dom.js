// Building elements. All text goes in through textContent.
const byId = (id) => document.getElementById(id);

function add(parent, tag, text = "", attributes = {}) {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function addRow(table, cells) {
  const row = add(table, "tr");
  for (const cell of cells) add(row, "td", cell);
  return row;
}

function addButton(parent, text, action) {
  add(parent, "button", text, { type: "button" }).onclick = action;
}

function emptied(id) {
  byId(id).replaceChildren();
  return byId(id);
}

const inputsAsText = (inputs) => Object.entries(inputs || {}).map(([key, value]) => `${key}=${value}`).join(", ");
