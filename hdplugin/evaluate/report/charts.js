// The charts of one gauge, as SVG: its hydrograph, its mean year and its flow-duration curve.

const FLOWS = ["observed", "raw", "corrected"];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const MARGINS = { left: 52, right: 20, top: 18, bottom: 20 };
const WIDE_CHART = { width: 820, height: 250 };
const SMALL_CHART = { width: 400, height: 200 };
const HEADROOM = 1.04; // of a linear axis, above the largest flow
const MOST_DECADES = 5; // of a logarithmic one
const MONTHS_BETWEEN_TICKS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 12000];
const UNITS_PER_TIME_TICK = 82; // of a chart's width, at least
const NARROW_WINDOW = 600; // pixels; in it, the labels of a wide chart would be too small to read
const LEAST_YEARS = 0.05; // that a drag zooms to
const LEAST_DRAG = 4; // pixels; less is a click

// As chart_data.py packs flows: two digits each, for a code on a logarithmic scale.
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const [MISSING, DRY, LEAST_FLOW, TOP_FLOW] = [0, 1, 2, 4095];

const byFlow = (make) => Object.fromEntries(FLOWS.map((flow) => [flow, make(flow)]));

// Days are YYYYMMDD in any calendar, so time is counted in years of twelve equal months.
const monthOf = (day) => (Math.floor(day / 100) % 100) - 1;
const times = data.days.map((day) => Math.floor(day / 10000) + (monthOf(day) + ((day % 100) - 1) / 31) / 12);

// One flow of a gauge at `times` in m3/s, and null where it is missing.
function unpack(gauge, flow) {
  const text = gauge.series[flow];
  return times.map((_, n) => {
    const code = DIGITS.length * DIGITS.indexOf(text[2 * n]) + DIGITS.indexOf(text[2 * n + 1]);
    if (code === MISSING) return null;
    if (code === DRY) return 0;
    return gauge.top * 10 ** (((code - TOP_FLOW) / (TOP_FLOW - LEAST_FLOW)) * data.decades);
  });
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, n) => (first + n) * step);
}

// An axis has its ticks, and tells at what share of its length a flow lies.
function linearAxis(top) {
  const unit = 10 ** Math.floor(Math.log10(top / 5));
  const step = unit * [1, 2, 5, 10].find((n) => top / (n * unit) <= 6);
  return { ticks: multiples(0, top * HEADROOM, step), share: (value) => value / (top * HEADROOM) };
}

function logAxis(values, top) {
  const least = values.filter((value) => value > 0).reduce((a, b) => Math.min(a, b), top / 2);
  const low = Math.log10(Math.max(least, top / 10 ** MOST_DECADES)) - 0.05;
  const high = Math.log10(top) + 0.05;
  const inEachDecade = high - low > 3 ? [1] : [1, 2, 5];
  const ticks = multiples(low - 1, high, 1).flatMap((decade) => inEachDecade.map((n) => n * 10 ** decade));
  const share = (value) => Math.max(0, (Math.log10(value) - low) / (high - low));
  return { ticks: ticks.filter((value) => share(value) > 0 && share(value) <= 1), share };
}

// Lines of flow over xs. A line breaks where a value is missing or xs jump by more than `gap`.
function chart({ id, width, height, xs, lines, range, ticks, log, gap = Infinity }) {
  const { left, top } = MARGINS;
  const right = width - MARGINS.right;
  const bottom = height - MARGINS.bottom;
  const values = Object.values(lines).flat().filter((value) => value !== null);
  const largest = values.reduce((a, b) => Math.max(a, b), 0) || 1;
  const axis = log ? logAxis(values, largest) : linearAxis(largest);
  const x = (value) => left + ((value - range[0]) / (range[1] - range[0])) * (right - left);
  const y = (value) => bottom - axis.share(value) * (bottom - top);

  const node = svg("svg", { id, class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img" });
  node.append(svg("text", { x: left - 6, y: 10, "text-anchor": "end" }, "m³/s"));
  for (const value of axis.ticks) {
    node.append(svg("path", { class: "grid", d: `M${left} ${y(value)}H${right}` }));
    node.append(svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value)));
  }
  for (const [value, label] of ticks) {
    node.append(svg("path", { class: "grid", d: `M${x(value)} ${top}V${bottom}` }));
    node.append(svg("text", { x: x(value), y: height - 5, "text-anchor": "middle" }, label));
  }
  for (const flow of ["raw", "observed", "corrected"]) {
    const steps = lines[flow].map((value, n) => {
      if (value === null) return "";
      const point = `${x(xs[n]).toFixed(1)} ${y(value).toFixed(1)}`;
      const goesOn = n > 0 && lines[flow][n - 1] !== null && xs[n] - xs[n - 1] <= gap;
      return goesOn ? `L${point}` : `M${point}h0`;
    });
    node.append(svg("path", { class: `line ${flow}`, d: steps.join("") }));
  }

  // Where a pointer is: `at` in the chart's units, and `value` in those of xs.
  node.xAt = (event) => {
    const box = node.getBoundingClientRect();
    const at = Math.min(Math.max(((event.clientX - box.left) / box.width) * width, left), right);
    return { at, value: range[0] + ((at - left) / (right - left)) * (range[1] - range[0]) };
  };
  return node;
}

function timeTicks([from, to], width) {
  const fits = (months) => ((to - from) * 12) / months <= width / UNITS_PER_TIME_TICK;
  const step = MONTHS_BETWEEN_TICKS.find(fits) ?? MONTHS_BETWEEN_TICKS.at(-1);
  const label = (month) => `${step < 12 ? MONTHS[month % 12] : ""} ${Math.floor(month / 12)}`;
  return multiples(from * 12, to * 12, step).map((month) => [month / 12, label(month)]);
}

// After a drag, `zoom` gets the period that it marked, or null if that is too short.
function hydrograph(series, range, log, zoom) {
  const shown = (_, n) => times[n] >= range[0] && times[n] <= range[1];
  const lines = byFlow((flow) => series[flow].filter(shown));
  const gap = (data.span + 4) / 365; // months of equal length make the end of February a jump of four days
  const size = innerWidth < NARROW_WINDOW ? SMALL_CHART : WIDE_CHART;
  const ticks = timeTicks(range, size.width);
  const node = chart({ id: "hydrograph", ...size, xs: times.filter(shown), lines, range, ticks, log, gap });
  node.onpointerdown = (down) => {
    const from = node.xAt(down);
    const brush = svg("rect", { class: "brush", y: MARGINS.top, height: size.height - MARGINS.top - MARGINS.bottom });
    node.append(brush);
    node.onpointermove = (move) => {
      const to = node.xAt(move);
      fill(brush, { x: Math.min(from.at, to.at), width: Math.abs(from.at - to.at) }, []);
    };
    document.onpointerup = (up) => {
      document.onpointerup = null;
      const to = node.xAt(up);
      const longEnough = Math.abs(from.value - to.value) > LEAST_YEARS && Math.abs(from.at - to.at) > LEAST_DRAG;
      zoom(longEnough ? [Math.min(from.value, to.value), Math.max(from.value, to.value)] : null);
    };
  };
  return node;
}

// Over the days with an observation.
function meanYear(series, log) {
  const mean = (flow, month) => {
    const counts = (value, n) => value !== null && series.observed[n] !== null && monthOf(data.days[n]) === month;
    const values = series[flow].filter(counts);
    return values.length ? values.reduce((a, b) => a + b) / values.length : null;
  };
  const xs = [...MONTHS.keys()];
  const lines = byFlow((flow) => xs.map((month) => mean(flow, month)));
  return chart({ id: "seasons", ...SMALL_CHART, xs, lines, range: [0, 11], ticks: [...MONTHS.entries()], log });
}

function flowDuration(lines) {
  const ticks = multiples(0, 100, 20).map((n) => [n, `${n} %`]);
  return chart({ id: "durations", ...SMALL_CHART, xs: data.exceedance, lines, range: [0, 100], ticks, log: true });
}
