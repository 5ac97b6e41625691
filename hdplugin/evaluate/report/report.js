"use strict";
// Switches between the tests and draws the chosen gauge. All text goes in as text nodes, never as HTML.

const data = JSON.parse(document.getElementById("data").textContent);
const FLOWS = ["observed", "raw", "corrected"];
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const state = { test: document.body.dataset.first, gauge: 0, period: null, log: false };
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (name, attributes, ...children) => fill(document.createElement(name), attributes, children);
const svg = (name, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
const fixed = (value, digits = 2) => (value === null ? "–" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−"));
const short = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumSignificantDigits: 3 });
const title = (gauge) => (gauge.name === gauge.id ? gauge.id : `${gauge.id} ${gauge.name}`);

// Days are YYYYMMDD in any calendar, so time is counted in years of twelve equal months.
const monthOf = (day) => (Math.floor(day / 100) % 100) - 1;
const times = data.days.map((day) => Math.floor(day / 10000) + (monthOf(day) + ((day % 100) - 1) / 31) / 12);

function unpack(gauge, flow) {
  const text = gauge.series[flow];
  return times.map((_, n) => {
    const code = 64 * DIGITS.indexOf(text[2 * n]) + DIGITS.indexOf(text[2 * n + 1]);
    return code === 0 ? null : code === 1 ? 0 : gauge.top * 10 ** (((code - 4095) / 4093) * data.decades);
  });
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, n) => (first + n) * step);
}

function flowAxis(values, log) {
  const top = values.reduce((a, b) => Math.max(a, b), 0) || 1;
  if (!log) {
    const unit = 10 ** Math.floor(Math.log10(top / 5));
    const step = unit * [1, 2, 5, 10].find((n) => top / (n * unit) <= 6);
    return { ticks: multiples(0, top * 1.04, step), share: (value) => value / (top * 1.04) };
  }
  const least = Math.max(values.reduce((a, b) => (b > 0 ? Math.min(a, b) : a), top / 2), top / 1e5);
  const [low, high] = [Math.log10(least) - 0.05, Math.log10(top) + 0.05];
  const ticks = multiples(low - 1, high, 1).flatMap((n) => (high - low > 3 ? [1] : [1, 2, 5]).map((m) => m * 10 ** n));
  const share = (value) => Math.max(0, (Math.log10(value) - low) / (high - low));
  return { ticks: ticks.filter((value) => share(value) > 0 && share(value) <= 1), share };
}

// Lines of flow over xs. A line breaks where a value is missing or xs jump by more than `gap`.
function chart({ id, width, height, xs, lines, range, ticks, log, gap = Infinity }) {
  const [left, right, top, bottom] = [52, width - 20, 18, height - 20];
  const axis = flowAxis(Object.values(lines).flat().filter((value) => value !== null), log);
  const x = (value) => left + ((value - range[0]) / (range[1] - range[0])) * (right - left);
  const y = (value) => bottom - axis.share(value) * (bottom - top);
  const node = svg("svg", { id, class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img" }, svg("text", { x: left - 6, y: 10, "text-anchor": "end" }, "m³/s"));
  for (const value of axis.ticks) {
    node.append(svg("path", { class: "grid", d: `M${left} ${y(value)}H${right}` }), svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value)));
  }
  for (const [value, label] of ticks) {
    node.append(svg("path", { class: "grid", d: `M${x(value)} ${top}V${bottom}` }), svg("text", { x: x(value), y: height - 5, "text-anchor": "middle" }, label));
  }
  for (const flow of ["raw", "observed", "corrected"]) {
    const steps = lines[flow].map((value, n, values) => {
      if (value === null) return "";
      const point = `${x(xs[n]).toFixed(1)} ${y(value).toFixed(1)}`;
      return n && values[n - 1] !== null && xs[n] - xs[n - 1] <= gap ? `L${point}` : `M${point}h0`;
    });
    node.append(svg("path", { class: `line ${flow}`, d: steps.join("") }));
  }
  node.xAt = (event) => {
    const box = node.getBoundingClientRect();
    const at = Math.min(Math.max(((event.clientX - box.left) / box.width) * width, left), right);
    return { at, value: range[0] + ((at - left) / (right - left)) * (range[1] - range[0]) };
  };
  return node;
}

const byFlow = (make) => Object.fromEntries(FLOWS.map((flow) => [flow, make(flow)]));

function hydrograph(series, range) {
  const shown = (_, n) => times[n] >= range[0] && times[n] <= range[1];
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200].find((n) => ((range[1] - range[0]) * 12) / n <= 10) ?? 12000;
  const ticks = multiples(range[0] * 12, range[1] * 12, months).map((n) => [n / 12, `${months < 12 ? MONTHS[n % 12] : ""} ${Math.floor(n / 12)}`]);
  const lines = byFlow((flow) => series[flow].filter(shown));
  const node = chart({ id: "hydrograph", width: 820, height: 250, xs: times.filter(shown), lines, range, ticks, log: state.log, gap: (data.span + 4) / 365 });
  node.onpointerdown = (down) => {
    const from = node.xAt(down);
    const brush = node.appendChild(svg("rect", { class: "brush", y: 18, height: 212 }));
    node.onpointermove = (move) => fill(brush, { x: Math.min(from.at, node.xAt(move).at), width: Math.abs(from.at - node.xAt(move).at) }, []);
    document.onpointerup = (up) => {
      document.onpointerup = null;
      const period = [from.value, node.xAt(up).value].sort((a, b) => a - b);
      show(period[1] - period[0] > 0.05 && Math.abs(from.at - node.xAt(up).at) > 4 ? { period } : {});
    };
  };
  return node;
}

function seasons(series) {
  const mean = (flow, month) => {
    const values = series[flow].filter((value, n) => value !== null && series.observed[n] !== null && monthOf(data.days[n]) === month);
    return values.length ? values.reduce((a, b) => a + b) / values.length : null;
  };
  const xs = [...MONTHS.keys()];
  const lines = byFlow((flow) => xs.map((month) => mean(flow, month)));
  return chart({ id: "seasons", width: 400, height: 200, xs, lines, range: [0, 11], ticks: xs.map((n) => [n, MONTHS[n]]), log: state.log });
}

function durations(result) {
  const ticks = multiples(0, 100, 20).map((n) => [n, `${n} %`]);
  return chart({ id: "durations", width: 400, height: 200, xs: data.exceedance, lines: result.durations, range: [0, 100], ticks, log: true });
}

function table(header, rows) {
  const row = (kind) => (cells) => html("tr", {}, ...cells.map((cell, n) => html(kind, n ? {} : { class: "text" }, cell)));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, row("th")(header)), html("tbody", {}, ...rows.map(row("td")))));
}

function describe(gauge) {
  const [lon, lat, area] = gauge.place;
  const factors = ["low", "middle", "high", "mean"].flatMap((name, n) => (gauge.fitted[n] === null ? [] : `${name} ${fixed(gauge.fitted[n])}`));
  return [
    lon === null || lat === null ? "" : `lon ${fixed(lon)}, lat ${fixed(lat)}`,
    area === null ? "" : `${short(area)} km²`,
    factors.length ? `factors: ${factors.join(", ")}` : "",
    gauge.flags.join(", ").replaceAll("_", " "),
  ].filter(Boolean).join(" · ");
}

function controls(range) {
  const button = (label, change, attributes = {}) => Object.assign(html("button", { ...attributes, id: label.toLowerCase().split(" ")[0] }, label), { onclick: () => show(change) });
  const [first, last, length] = [times[0], times.at(-1), range[1] - range[0]];
  const from = (start) => ({ period: [start, start + length] });
  return html("div", { class: "controls" },
    ...FLOWS.map((flow) => html("span", { class: `key ${flow}` }, flow)),
    html("span", { style: "margin-left:auto" },
      button("Earlier", from(Math.max(first, range[0] - length))), " ",
      button("Later", from(Math.min(last - length, range[1]))), " ",
      button("All years", { period: [first, last] }), " ",
      button("Log scale", { log: !state.log }, { "aria-pressed": state.log })));
}

function drawGauge() {
  const gauge = data.gauges[state.gauge];
  const result = gauge.tests[state.test];
  const series = byFlow((flow) => unpack(gauge, flow));
  const end = times[series.observed.findLastIndex((value) => value !== null)];
  const range = state.period ?? [Math.max(times[0], end - 3), end]; // at first, the last three observed years
  const test = document.querySelector("nav [aria-pressed=true]").textContent.toLowerCase();
  const figure = (caption, note, node) => html("figure", {}, html("figcaption", {}, caption, html("span", {}, ` ${note}`)), node);
  const score = (flow, name) => result.scores[flow][data.scores.indexOf(name)];
  const flows = Object.keys(result.scores);
  const scores = Object.entries(data.shown).map(([name, label]) => [label, ...flows.map((flow) => fixed(score(flow, name), label.endsWith("%") ? 1 : 2))]);
  const trends = ["minimum", "mean", "maximum"].map((name, n) => [`Annual ${name}`, ...FLOWS.map((flow) => fixed(gauge.trends[flow][n]))]);
  const values = data.span > 1 ? `means of ${data.span} days` : "daily values";
  const focused = document.activeElement.id;
  document.getElementById("detail").replaceChildren(
    html("h3", {}, title(gauge)),
    html("p", { class: "about" }, describe(gauge)),
    controls(range),
    figure("Hydrograph", `${values}, ${data.factors}${data.ownWeather ? "; peaks are not meant to coincide" : ""}; drag to zoom`, hydrograph(series, range)),
    html("div", { class: "pair" },
      figure("Flow duration", `share of days above; ${test}`, score("raw", "days") ? durations(result) : html("p", {}, "Not scored in this test.")),
      figure("Mean year", `observed days, ${data.factors}`, seasons(series))),
    html("div", { class: "pair" },
      figure("Scores", `${test}, ${score("raw", "days").toLocaleString("en")} days`, table(["", ...flows], scores)),
      figure("Trends", "% per year", table(["", ...FLOWS], trends))));
  document.getElementById(focused)?.focus({ preventScroll: true });
}

function show(change) {
  Object.assign(state, change);
  for (const part of all("[data-test]")) part.hidden = part.dataset.test !== state.test;
  for (const button of all("nav button")) button.setAttribute("aria-pressed", button.value === state.test);
  for (const node of all(".chosen")) node.classList.remove("chosen");
  for (const node of all(`[data-gauge="${state.gauge}"]`)) node.classList.add("chosen");
  drawGauge();
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const value = (row) => parseFloat(text(row).replace("−", "-"));
  const byValue = (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
  const byText = (a, b) => sign * text(a).localeCompare(text(b), undefined, { numeric: true });
  body.append(...[...body.rows].sort(heading.cellIndex ? byValue : byText));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function act({ target }) {
  const gauge = target.closest("[data-gauge]");
  if (gauge) {
    show({ gauge: Number(gauge.dataset.gauge), period: null });
    if (!gauge.closest("#list")) document.getElementById("detail").scrollIntoView();
  } else if (target.matches("nav button")) show({ test: target.value });
  else if (target.matches(".sortable thead tr:last-child th")) sortBy(target);
}

document.addEventListener("click", act);
document.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("tr") && act(event));
document.getElementById("search").addEventListener("input", ({ target }) => {
  const wanted = target.value.trim().toLowerCase();
  for (const row of all("#list tbody tr")) row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
});
for (const dot of all(".map circle")) dot.append(svg("title", {}, title(data.gauges[dot.dataset.gauge])));
show({});
