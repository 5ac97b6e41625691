"use strict";
// What the report's other scripts build on. All text goes in as text nodes, never as HTML.

const data = JSON.parse(document.getElementById("data").textContent); // from chart_data.py
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function html(name, attributes, ...children) {
  return fill(document.createElement(name), attributes, children);
}

function svg(name, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

// The first column is text, and the others are numbers.
function table(header, rows) {
  const row = (kind, cells) => html("tr", {}, ...cells.map((cell, n) => html(kind, n ? {} : { class: "text" }, cell)));
  const head = html("thead", {}, row("th", header));
  const body = html("tbody", {}, ...rows.map((cells) => row("td", cells)));
  return html("div", { class: "scroll" }, html("table", {}, head, body));
}

function fixed(value, digits = 2) {
  if (value === null) return "–";
  const withoutMinusZero = value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
  return withoutMinusZero.replace("-", "−");
}

const short = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumSignificantDigits: 3 });
const title = (gauge) => (gauge.name === gauge.id ? gauge.id : `${gauge.id} ${gauge.name}`);
