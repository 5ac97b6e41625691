// Switches between the tests, shows the chosen gauge, and sorts and searches the tables.

const FIRST_YEARS = 3; // that a hydrograph shows at first: the last observed ones
const state = { test: document.body.dataset.first, gauge: 0, period: null, log: false };
const chosenTest = () => document.querySelector("nav [aria-pressed=true]").textContent.toLowerCase();

function describe(gauge) {
  const [lon, lat, area] = gauge.place;
  const parts = [];
  if (lon !== null && lat !== null) parts.push(`lon ${fixed(lon)}, lat ${fixed(lat)}`);
  if (area !== null) parts.push(`${short(area)} km²`);
  const factors = ["low", "middle", "high", "mean"].map((name, n) => [name, gauge.fitted[n]]);
  const known = factors.filter(([, factor]) => factor !== null).map(([name, factor]) => `${name} ${fixed(factor)}`);
  if (known.length) parts.push(`factors: ${known.join(", ")}`);
  if (gauge.flags.length) parts.push(gauge.flags.join(", ").replaceAll("_", " "));
  return parts.join(" · ");
}

function controls([from, to]) {
  const button = (id, label, change, attributes = {}) => {
    const node = html("button", { id, ...attributes }, label);
    node.onclick = () => show(change);
    return node;
  };
  const length = to - from;
  const startingAt = (start) => ({ period: [start, start + length] });
  const buttons = html(
    "span",
    { class: "buttons" },
    button("earlier", "Earlier", startingAt(Math.max(times[0], from - length))),
    button("later", "Later", startingAt(Math.min(times.at(-1) - length, to))),
    button("all", "All years", { period: [times[0], times.at(-1)] }),
    button("log", "Log scale", { log: !state.log }, { "aria-pressed": state.log }),
  );
  return html("div", { class: "controls" }, ...FLOWS.map((flow) => html("span", { class: `key ${flow}` }, flow)), buttons);
}

function figure(caption, note, content) {
  return html("figure", {}, html("figcaption", {}, caption, html("span", { class: "about" }, ` ${note}`)), content);
}

function hydrographFigure(series, range) {
  let note = `${data.span > 1 ? `means of ${data.span} days` : "daily values"}, ${data.factors}`;
  if (data.ownWeather) note += "; peaks are not meant to coincide";
  const zoom = (period) => show(period ? { period } : {});
  const node = figure("Hydrograph", note, hydrograph(series, range, state.log, zoom));
  node.firstChild.append(html("span", { class: "about" }, "; drag to zoom"));
  return node;
}

const scoreOf = (result, flow, name) => result.scores[flow][data.scores.indexOf(name)];

function scoreTable(result) {
  const flows = Object.keys(result.scores);
  const rows = Object.entries(data.shown).map(([name, label]) => {
    const digits = label.endsWith("%") ? 1 : 2;
    return [label, ...flows.map((flow) => fixed(scoreOf(result, flow, name), digits))];
  });
  return table(["", ...flows], rows);
}

function trendTable(gauge) {
  const row = (name, n) => [`Annual ${name}`, ...FLOWS.map((flow) => fixed(gauge.trends[flow][n]))];
  return table(["", ...FLOWS], ["minimum", "mean", "maximum"].map(row));
}

function drawGauge() {
  const gauge = data.gauges[state.gauge];
  const result = gauge.tests[state.test];
  const series = byFlow((flow) => unpack(gauge, flow));
  const lastObserved = times[series.observed.findLastIndex((value) => value !== null)];
  const range = state.period ?? [Math.max(times[0], lastObserved - FIRST_YEARS), lastObserved];
  const days = scoreOf(result, "raw", "days");
  const durations = days ? flowDuration(result.durations) : html("p", {}, "Not scored in this test.");
  const pair = (...figures) => html("div", { class: "pair" }, ...figures);
  const focused = document.activeElement.id;
  const detail = document.getElementById("detail");
  detail.replaceChildren(
    html("h3", {}, title(gauge)),
    html("p", { class: "about" }, describe(gauge)),
    controls(range),
    hydrographFigure(series, range),
    pair(
      figure("Flow duration", `share of days above; ${chosenTest()}`, durations),
      figure("Mean year", `observed days, ${data.factors}`, meanYear(series, state.log)),
    ),
    pair(
      figure("Scores", `${chosenTest()}, ${days.toLocaleString("en")} days`, scoreTable(result)),
      figure("Trends", "% per year", trendTable(gauge)),
    ),
  );
  addSaveButtons(detail);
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

// The first column is sorted as text. In the others, rows without a number come last.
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
  } else if (target.matches("nav button")) {
    show({ test: target.value });
  } else if (target.matches(".sortable thead tr:last-child th")) {
    sortBy(target);
  }
}

function search({ target }) {
  const wanted = target.value.trim().toLowerCase();
  for (const row of all("#list tbody tr")) row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
}

document.addEventListener("click", act);
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("tr")) act(event);
});
document.getElementById("search").addEventListener("input", search);
for (const dot of all(".map circle")) dot.append(svg("title", {}, title(data.gauges[dot.dataset.gauge])));
addSaveButtons(document);
show({});
