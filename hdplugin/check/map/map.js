"use strict";
// The map of a set-up. page.py writes its data; BokehJS draws, pans and zooms.
// Bokeh is given only what the view can show, which keeps it quick. All text goes in as text, never as HTML.

const MOST_RIVERS = 4000; // in one view: the doubtful ones and the largest
const MOST_DOUBTFUL = 1500; // of those
const MOST_CELLS = 25000; // in one view; with more, they are too small to see
const LEAST_CELL_PIXELS = 4;
const CELLS_AROUND = 6; // a chosen river, on each side
const FEW_RIVERS = 400; // in one view; so few are drawn larger, with their targets
const FULL_SIZE = 5e5; // pixels; a smaller map has smaller circles and fewer labels
const MOST_LABELS = 14;
const LONGEST_LABEL = 28; // characters
const LETTER_WIDTH = 7; // pixels, on average
const LABEL_HEIGHT = 16;
const PIXELS_PER_TICK = 130; // along the axis of longitude; Bokeh may set them half as far apart
const LISTED = 40; // rivers that the list shows at first
const LARGEST_DIAMETER = 34; // pixels
const LEAST_DIAMETER = 3;
const REACH = 10; // pixels by which a tap may miss a river
const PIXELS_PER_COURSE_POINT = 30; // with more points, the rivers' courses would be a hatching
const MOST_GROWTH = 20; // of a circle's diameter, as the map zooms in
const MARGIN = 0.3; // what is drawn beyond each side of the view, as a share of it, so that panning shows no gaps
const SETTLE_MS = 80;
const KM_PER_DEGREE = 111.2;
const LEAST_COSINE = 0.15; // as in projection.py
const AIM_COLOUR = "#c2189c";
const RADIAN = Math.PI / 180;
const ARRAYS = { float32: Float32Array, int32: Int32Array, uint8: Uint8Array };

let data; // as `_data` in page.py gives it
let rivers; // its columns, with the doubtful rivers first and then by size
let plot;
const layers = {}; // Bokeh's data sources, by name
const state = { chosen: null, target: null, aiming: false, listed: LISTED, drawn: [] };

const byId = (id) => document.getElementById(id);
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

function element(name, properties, ...children) {
  const node = Object.assign(document.createElement(name), properties);
  node.append(...children);
  return node;
}

// Reading the data

async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (value.packed) return inflate(value);
  await Promise.all(Object.keys(value).map(async (key) => (value[key] = await unpack(value[key]))));
  return value;
}

async function inflate({ packed, bytes }) {
  const text = atob(bytes);
  const deflated = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) deflated[n] = text.charCodeAt(n);
  const inflated = new Response(new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate")));
  if (packed === "json") return inflated.json();
  const planes = new Uint8Array(await inflated.arrayBuffer());
  const width = ARRAYS[packed].BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const whole = new Uint8Array(planes.length);
  for (let byte = 0; byte < width; byte++) {
    for (let n = 0; n < count; n++) whole[n * width + byte] = planes[byte * count + n];
  }
  return new ARRAYS[packed](whole.buffer);
}

// Places and words

const wrapped = (lon) => lon - 360 * Math.floor((lon + 180) / 360);

// The longitude and latitude of a point, as `Projection.places` has them.
function placeOf(x, y) {
  const { middle, pole } = data.projection;
  if (!pole) return [wrapped(x), y];
  const fromPole = (2 * Math.atan((Math.hypot(x, y) * RADIAN) / 2)) / RADIAN;
  return [wrapped(middle + Math.atan2(x, -pole * y) / RADIAN), pole * (90 - fromPole)];
}

const stretchAt = (y) => (data.projection.pole ? 1 : 1 / Math.max(Math.cos(y * RADIAN), LEAST_COSINE));
const placeText = ([lon, lat]) => `lon ${lon.toFixed(3)}, lat ${lat.toFixed(3)}`;
const mouthOf = (river) => placeOf(rivers.x[river], rivers.y[river]);
const nameOf = (river) => rivers.name[river] || placeText(mouthOf(river));
const sizeOf = (river) => (data.measure && rivers[data.measure][river]) || 0;
const colourOf = (river) => data.marks[rivers.kind[river]].colour;
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function amount(value, unit) {
  if (Number.isNaN(value)) return "";
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return `${value.toLocaleString("en", digits)} ${unit}`.trim();
}

const sizeUnit = () => (data.measure === "flow" ? "m³/s" : "km²");

// The river's flow, or else its area; empty if neither is known.
function sizeText(river) {
  const flow = data.measure === "flow" ? amount(rivers.flow[river], "m³/s") : "";
  return flow || amount(rivers.area_km2[river], "km²");
}

// The view

// Its edges, and the size of a pixel in x and in y.
function currentView() {
  const { x_range: x, y_range: y, inner_width: width, inner_height: height } = plot;
  const edges = { left: x.start, right: x.end, bottom: y.start, top: y.end };
  return { ...edges, dx: (x.end - x.start) / width, dy: (y.end - y.start) / height };
}

function widened(view, share) {
  const across = share * (view.right - view.left);
  const up = share * (view.top - view.bottom);
  return { ...view, left: view.left - across, right: view.right + across, bottom: view.bottom - up, top: view.top + up };
}

const pixelCount = () => plot.inner_width * plot.inner_height;
const room = () => Math.min(1, pixelCount() / FULL_SIZE);
const holds = (view, x, y) => x >= view.left && x <= view.right && y >= view.bottom && y <= view.top;

// Centre the map on a point, with pixels of height `dy` and with true shapes.
function lookAt(x, y, dy) {
  const across = (plot.inner_width * dy * stretchAt(y)) / 2;
  const up = (plot.inner_height * dy) / 2;
  plot.x_range.setv({ start: x - across, end: x + across });
  plot.y_range.setv({ start: y - up, end: y + up });
  redraw();
}

function showBox({ left, right, bottom, top }) {
  const y = (bottom + top) / 2;
  const dy = Math.max((right - left) / stretchAt(y) / plot.inner_width, (top - bottom) / plot.inner_height);
  lookAt((left + right) / 2, y, dy);
}

function zoomBy(factor) {
  const { left, right, bottom, top, dy } = currentView();
  lookAt((left + right) / 2, (bottom + top) / 2, dy / factor);
}

// Once the map rests: restore true shapes, which depend on the latitude, and draw what has come into view.
let settling;
function settleSoon() {
  clearTimeout(settling);
  settling = setTimeout(() => zoomBy(1), SETTLE_MS);
}

// The river with all its links, and enough cells around to tell where it is.
function showRiver(river) {
  const [x, y] = [rivers.x[river], rivers.y[river]];
  const ends = linksOf(river).map((link) => [data.links.x[link], data.links.y[link]]);
  const nearest = nearestCentre(x, y);
  if (nearest !== null && (rivers.doubtful[river] || ends.length)) ends.push([data.centres.x[nearest], data.centres.y[nearest]]);
  const reach = Math.max(0, ...ends.map(([endX, endY]) => Math.hypot((endX - x) / stretchAt(y), endY - y)));
  const half = Math.max(1.6 * reach, CELLS_AROUND * cellSizeNear(x, y));
  lookAt(x, y, (2 * half) / Math.min(plot.inner_width, plot.inner_height));
}

// Finding things on the map

function nearestOf(xs, ys, count, x, y) {
  const stretch = stretchAt(y);
  let [best, least] = [null, Infinity];
  for (let n = 0; n < count; n++) {
    const squared = ((xs[n] - x) / stretch) ** 2 + (ys[n] - y) ** 2;
    if (squared < least) [best, least] = [n, squared];
  }
  return best;
}

const nearestCentre = (x, y) => nearestOf(data.centres.x, data.centres.y, data.centres.x.length, x, y);
const cornersOf = (polygons, axis, n) => upTo(polygons.corners).map((corner) => polygons[axis][corner * polygons.count + n]);

// In units of y.
function cellSizeNear(x, y) {
  const { cells, box } = data;
  const cell = nearestOf(cells.x, cells.y, cells.count, x, y);
  if (cell === null) return (box.top - box.bottom) / 100;
  const ys = cornersOf(cells, "y", cell);
  return Math.max(...ys) - Math.min(...ys);
}

function linksOf(river) {
  const links = [];
  for (let link = data.links.first[river]; data.links.river[link] === river; link++) links.push(link);
  return links;
}

// The drawn river whose middle is nearest to a point, if the point is on its circle or near it.
function riverAt(x, y) {
  const { dx, dy } = currentView();
  let [best, least] = [null, Infinity];
  for (const { river, diameter } of state.drawn) {
    const pixels = Math.hypot((rivers.x[river] - x) / dx, (rivers.y[river] - y) / dy);
    const miss = pixels - diameter / 4; // so that a creek does not hide the river beside it
    if (pixels <= Math.max(diameter / 2, REACH) && miss < least) [best, least] = [river, miss];
  }
  return best;
}

// Drawing

// Lines without the points that make no difference: those within a pixel of the last, and runs beyond one side.
function thinned({ x, y }, view) {
  // A bit for each side of the view beyond which a point lies.
  const sides = (n) => (x[n] < view.left) | ((x[n] > view.right) << 1) | ((y[n] < view.bottom) << 2) | ((y[n] > view.top) << 3);
  const kept = { x: [], y: [] };
  const keep = (n) => {
    kept.x.push(x[n]);
    kept.y.push(y[n]);
  };
  let last = null; // the last point kept of this line
  let start = 0; // where the line starts in `kept`
  let beyond = 0; // the sides beyond which all of it lies
  let moved = false; // whether it is longer than a pixel
  for (let n = 0; n < x.length; n++) {
    if (Number.isNaN(x[n])) {
      if (beyond || !moved) kept.x.length = kept.y.length = start;
      else keep(n);
      [last, start, moved] = [null, kept.x.length, false];
      continue;
    }
    const side = sides(n);
    beyond = last === null ? side : beyond & side;
    if (last !== null) {
      const near = Math.abs(x[n] - x[last]) < view.dx && Math.abs(y[n] - y[last]) < view.dy;
      moved ||= !near;
      const isEnd = Number.isNaN(x[n + 1]);
      if (!isEnd && (near || side & sides(last) & sides(n + 1))) continue;
    }
    keep(n);
    last = n;
  }
  return kept;
}

// The polygons whose first corner is in view; none if they are too many.
function polygonsIn(polygons, view) {
  const found = [];
  for (let n = 0; n < polygons.count; n++) {
    if (holds(view, polygons.x[n], polygons.y[n])) found.push(n);
    if (found.length > MOST_CELLS) return [];
  }
  return found;
}

function drawCells(view) {
  const size = cellSizeNear((view.left + view.right) / 2, (view.bottom + view.top) / 2);
  const around = widened(view, size / (view.top - view.bottom));
  const cells = size / view.dy >= LEAST_CELL_PIXELS ? polygonsIn(data.cells, around) : [];
  const closed = (axis) => cells.flatMap((n) => [...cornersOf(data.cells, axis, n), data.cells[axis][n], NaN]);
  layers.cells.data = { x: closed("x"), y: closed("y") };
  if (!data.flux) return;
  const wet = size / view.dy >= 1 ? polygonsIn(data.flux, around) : [];
  layers.flux.data = {
    x: wet.map((n) => cornersOf(data.flux, "x", n)),
    y: wet.map((n) => cornersOf(data.flux, "y", n)),
    colour: wet.map((n) => data.flux.colours[data.flux.classes[n]]),
  };
}

function riversIn(view) {
  const found = [];
  for (let river = 0; river < rivers.x.length && found.length < MOST_RIVERS; river++) {
    if (rivers.doubtful[river] && found.length >= MOST_DOUBTFUL) continue;
    const endsInView = (link) => holds(view, data.links.x[link], data.links.y[link]);
    const first = data.links.first[river];
    if (holds(view, rivers.x[river], rivers.y[river]) || (first >= 0 && endsInView(first))) found.push(river);
  }
  return found;
}

// The area of a circle follows the river's size. Circles grow as the map zooms in, so that creeks can be compared.
function drawRivers(view) {
  const found = riversIn(view);
  const largest = Math.min(data.largest, Math.max(data.largest / MOST_GROWTH ** 2, ...found.map(sizeOf)));
  const few = found.length < FEW_RIVERS;
  const least = few ? 2 * LEAST_DIAMETER : LEAST_DIAMETER;
  state.diameterOf = (size) => Math.max(Math.sqrt(room()) * LARGEST_DIAMETER * Math.sqrt(Math.min(size / largest, 1)), least);
  state.largest = largest;
  state.drawn = found.map((river) => ({ river, diameter: state.diameterOf(sizeOf(river)) }));
  const inLayers = state.drawn.toSorted((a, b) => rivers.kind[a.river] - rivers.kind[b.river]);
  layers.rivers.data = {
    x: inLayers.map(({ river }) => rivers.x[river]),
    y: inLayers.map(({ river }) => rivers.y[river]),
    diameter: inLayers.map(({ diameter }) => diameter),
    colour: inLayers.map(({ river }) => colourOf(river)),
    rim: inLayers.map(({ diameter }) => (diameter > LEAST_DIAMETER ? 1 : 0)),
  };
  drawLinks(inLayers, view, few);
}

function drawLinks(drawn, view, few) {
  const links = [];
  for (const { river, diameter } of drawn) {
    for (const link of linksOf(river)) {
      const [x0, y0, x1, y1] = [rivers.x[river], rivers.y[river], data.links.x[link], data.links.y[link]];
      const pixels = Math.hypot((x1 - x0) / view.dx, (y1 - y0) / view.dy);
      const colour = rivers.doubtful[river] ? colourOf(river) : data.colours.ink;
      const alpha = Math.min(1, diameter / 12);
      if (pixels > 2) links.push({ x0, y0, x1, y1, colour, alpha, width: 0.6 + diameter / 16, head: few ? 3 + diameter / 8 : 0 });
    }
  }
  layers.links.data = columns(links, ["x0", "y0", "x1", "y1", "colour", "alpha", "width", "head"]);
}

const columns = (rows, names) => Object.fromEntries(names.map((name) => [name, rows.map((row) => row[name])]));

function labelText(river, letters) {
  const name = rivers.name[river].replace(/\s+/g, " ");
  if (name.length > letters) return `${name.slice(0, letters - 1)}…`;
  return name || sizeText(river) || rivers.status[river];
}

// A river's label, to its right if it fits there, and else on the side with more room.
// `left`, `right` and `level` are pixels from the view's lower left corner.
function labelOf({ river, diameter }, view) {
  const [x, y] = [rivers.x[river], rivers.y[river]];
  const across = (x - view.left) / view.dx;
  const gap = diameter / 2 + 5;
  const roomLeft = across - gap;
  const roomRight = plot.inner_width - across - gap;
  const letters = Math.min(LONGEST_LABEL, Math.floor(Math.max(roomLeft, roomRight) / LETTER_WIDTH));
  const text = labelText(river, letters);
  const width = LETTER_WIDTH * text.length;
  const label = { x, y, text, level: (y - view.bottom) / view.dy, colour: data.marks[rivers.kind[river]].ink };
  if (width <= roomRight) return { ...label, align: "left", offset: gap, left: across, right: across + gap + width };
  return { ...label, align: "right", offset: -gap, left: across - gap - width, right: across };
}

const overlap = (a, b) => a.left < b.right && b.left < a.right && Math.abs(a.level - b.level) < LABEL_HEIGHT;

// The chosen river comes first, and a doubtful one before others of up to three times its diameter.
function claimToLabel({ river, diameter }) {
  if (river === state.chosen) return Number.MAX_VALUE;
  return rivers.doubtful[river] ? 3 * diameter : diameter;
}

// For the largest rivers in view that have a name or are doubtful, where there is room.
function drawLabels(view) {
  const most = room() * MOST_LABELS;
  const labels = [];
  let unnamed = 0;
  for (const drawn of state.drawn.toSorted((a, b) => claimToLabel(b) - claimToLabel(a))) {
    const { river } = drawn;
    if (labels.length >= most) break;
    if (!holds(view, rivers.x[river], rivers.y[river])) continue;
    if (!rivers.name[river]) {
      if (!rivers.doubtful[river] || unnamed >= most / 3) continue;
      unnamed += 1;
    }
    const label = labelOf(drawn, view);
    if (!labels.some((other) => overlap(label, other))) labels.push(label);
  }
  layers.labels.data = columns(labels, ["x", "y", "text", "offset", "align", "colour"]);
}

function drawChoice() {
  const { chosen, target } = state;
  const rings = chosen === null ? [] : [{ x: rivers.x[chosen], y: rivers.y[chosen], diameter: state.diameterOf(sizeOf(chosen)) + 7 }];
  layers.chosen.data = columns(rings, ["x", "y", "diameter"]);
  const aims = target === null ? [] : [{ x0: rings[0].x, y0: rings[0].y, x1: data.centres.x[target], y1: data.centres.y[target] }];
  layers.aim.data = columns(aims, ["x0", "y0", "x1", "y1"]);
}

function drawScale(view) {
  const latitude = placeOf((view.left + view.right) / 2, (view.bottom + view.top) / 2)[1];
  const shrink = data.projection.pole ? (1 + Math.sin(data.projection.pole * latitude * RADIAN)) / 2 : 1;
  const kmPerPixel = view.dy * KM_PER_DEGREE * shrink;
  const unit = 10 ** Math.floor(Math.log10(60 * kmPerPixel));
  const km = unit * [1, 2, 5, 10].find((step) => (step * unit) / kmPerPixel >= 60);
  byId("scale").textContent = amount(km, "km");
  byId("scale").style.width = `${km / kmPerPixel}px`;
  if (!data.measure) return;
  const size = 10 ** Math.floor(Math.log10(state.largest / 3));
  const [dot, label] = byId("size-key").childNodes;
  dot.style.width = dot.style.height = `${state.diameterOf(size)}px`;
  label.textContent = `${data.measure === "flow" ? "mean flow" : "basin"} of ${amount(size, sizeUnit())}`;
}

function redraw() {
  clearTimeout(settling);
  const view = currentView();
  const around = widened(view, MARGIN);
  for (const name of ["land", "shore", "sea", "coast", "edge", "graticule"]) layers[name].data = thinned(data[name], around);
  // The smaller classes of rivers appear as the map zooms in.
  let points = 0;
  for (const [n, course] of [...data.courses.entries()].reverse()) {
    const lines = thinned(course, around);
    points += lines.x.length;
    layers[`course${n}`].data = points < pixelCount() / PIXELS_PER_COURSE_POINT ? lines : { x: [], y: [] };
  }
  if (!data.projection.pole) plot.below[0].ticker.desired_num_ticks = Math.ceil(plot.inner_width / PIXELS_PER_TICK);
  drawCells(around);
  drawRivers(widened(view, 0.05));
  drawLabels(view);
  drawChoice();
  drawScale(view);
}

// Setting the map up

function degreeLabels(axis, positive, negative, normal) {
  const label = (tick) => {
    const degrees = Number(normal(tick).toFixed(6));
    if (degrees === 0 || degrees === -180) return `${Math.abs(degrees)}°`;
    return `${Math.abs(degrees)}°${degrees > 0 ? positive : negative}`;
  };
  axis.formatter.doFormat = (ticks) => ticks.map((tick) => (positive === "N" && Math.abs(tick) > 90 ? "" : label(tick)));
  const nothing = { axis_line_color: null, major_tick_line_color: null, minor_tick_line_color: null };
  axis.setv({ ...nothing, major_label_text_color: data.colours.faint, major_label_standoff: 2, major_tick_out: 0 });
}

function makePlot() {
  const { box, colours } = data;
  const axes = data.projection.pole ? { x_axis_type: null, y_axis_type: null } : { min_border_left: 48 };
  const wheel = new Bokeh.WheelZoomTool({ zoom_on_axis: false, speed: 1 / 400 });
  plot = Bokeh.Plotting.figure({
    x_range: [box.left, box.right],
    y_range: [box.bottom, box.top],
    tools: [new Bokeh.PanTool(), wheel],
    toolbar_location: null,
    sizing_mode: "stretch_both",
    background_fill_color: colours.water,
    lod_threshold: null,
    min_border: 0,
    ...axes,
  });
  plot.toolbar.active_scroll = wheel;
  if (data.projection.pole) return;
  degreeLabels(plot.below[0], "E", "W", wrapped);
  degreeLabels(plot.left[0], "N", "S", (lat) => lat);
  for (const grid of plot.center) grid.setv({ level: "annotation", grid_line_color: colours.ink, grid_line_alpha: 0.08 });
}

// Draw a layer with one of Bokeh's glyphs. `fields` names the layer's column for each property that varies.
function addGlyph(layer, glyph, fields, style) {
  layers[layer] ??= new Bokeh.ColumnDataSource();
  const properties = { ...style };
  for (const [property, field] of Object.entries(fields)) {
    properties[property] = { field };
    layers[layer].data[field] = [];
  }
  plot.add_glyph(new Bokeh[glyph](properties), layers[layer]);
}

// From the lowest to the topmost.
function addLayers() {
  const { colours } = data;
  const xy = { x: "x", y: "y" };
  const ends = { x0: "x0", y0: "y0", x1: "x1", y1: "y1" };
  const area = (layer, colour) => addGlyph(layer, "Patch", xy, { fill_color: colour, line_color: null });
  const lines = (layer, colour, width, style) => addGlyph(layer, "Line", xy, { line_color: colour, line_width: width, ...style });
  area("land", colours.land);
  area("sea", colours.sea);
  addGlyph("flux", "Patches", { xs: "x", ys: "y", fill_color: "colour" }, { line_color: null });
  lines("shore", colours.shore, 0.7);
  data.courses.forEach(({ width }, n) => lines(`course${n}`, colours.river, 1.5 * width));
  lines("cells", colours.coast, 0.5, { line_alpha: 0.45 });
  lines("coast", colours.coast, 1);
  lines("edge", colours.faint, 1, { line_dash: [5, 4] });
  lines("graticule", colours.ink, 1, { line_alpha: 0.12 });
  const circle = { ...xy, size: "diameter" };
  addGlyph("rivers", "Scatter", { ...circle, fill_color: "colour", line_color: "colour", line_alpha: "rim" }, { fill_alpha: 0.55 });
  addGlyph("links", "Segment", { ...ends, line_color: "colour", line_alpha: "alpha", line_width: "width" }, {});
  addGlyph("links", "Scatter", { x: "x1", y: "y1", size: "head", fill_color: "colour" }, { marker: "square", line_color: null });
  addGlyph("chosen", "Scatter", circle, { fill_color: null, line_color: colours.ink, line_width: 2 });
  addGlyph("aim", "Segment", ends, { line_color: AIM_COLOUR, line_width: 2.5, line_dash: [6, 3] });
  addGlyph("aim", "Scatter", { x: "x1", y: "y1" }, { marker: "square", size: 9, fill_color: AIM_COLOUR, line_color: "white" });
  const plate = { text_font_size: "12px", text_baseline: "middle", background_fill_color: "white", background_fill_alpha: 0.75, padding: 1 };
  addGlyph("labels", "Text", { ...xy, text: "text", x_offset: "offset", text_align: "align", text_color: "colour" }, plate);
}

function swatch(className, colour) {
  const node = element("span", { className });
  node.style.background = colour;
  return node;
}

function fillLegend() {
  const { colours, flux } = data;
  const key = (mark, label, properties = {}) => element("div", properties, mark, label);
  const keys = [];
  for (const [kind, { label, colour }] of [...data.marks.entries()].reverse()) {
    const count = rivers.kind.reduce((sum, each) => sum + (each === kind), 0);
    if (count) keys.push(key(swatch("dot", colour), `${label} (${count.toLocaleString("en")})`));
  }
  if (data.measure) keys.push(key(swatch("dot", colours.faint), " ", { id: "size-key" }));
  keys.push(key(swatch("patch", colours.sea), "the ocean model's sea; other water is white"));
  if (flux) {
    const range = `peak flux, from under ${flux.edges[0]} to over ${flux.edges.at(-1)} kg m⁻² s⁻¹`;
    keys.push(key(swatch("patch", `linear-gradient(90deg, ${flux.colours})`), range));
  }
  byId("keys").append(...keys, element("small", {}, data.credit));
}

// The list

// The rivers that the search finds. Two numbers are a longitude and a latitude, which finds all, the nearest first.
function listedRivers() {
  const wanted = plain(byId("search").value.trim());
  const all = upTo(rivers.x.length);
  const place = wanted.match(/^(?:lon )?(-?[\d.]+)[ ,;]+(?:lat )?(-?[\d.]+)$/);
  if (place) {
    const [lon, lat] = [Number(place[1]), Number(place[2])];
    const distances = all.map(mouthOf).map(([x, y]) => Math.hypot(wrapped(x - lon) * Math.cos(lat * RADIAN), y - lat));
    return all.sort((a, b) => distances[a] - distances[b]);
  }
  const found = all.filter((river) => rivers.plainName[river].includes(wanted) || rivers.status[river].startsWith(wanted));
  const order = byId("order").value;
  if (order === "size") found.sort((a, b) => sizeOf(b) - sizeOf(a));
  if (order === "distance") found.sort((a, b) => (rivers.distance_km[b] || 0) - (rivers.distance_km[a] || 0));
  const isExact = (river) => rivers.plainName[river] === wanted;
  return wanted ? found.sort((a, b) => isExact(b) - isExact(a)) : found;
}

function listEntry(river) {
  const distance = amount(rivers.distance_km[river], "km");
  const status = distance ? `${rivers.status[river]}, ${distance}` : rivers.status[river];
  const parts = [element("b", {}, nameOf(river)), element("span", {}, sizeText(river)), element("small", {}, status)];
  const properties = { onclick: () => choose(river, true), ariaCurrent: river === state.chosen };
  return element("button", properties, swatch("dot", colourOf(river)), ...parts);
}

function fillList() {
  const found = listedRivers();
  const doubtful = found.filter((river) => rivers.doubtful[river]).length;
  const counted = `${found.length.toLocaleString("en")} ${found.length === 1 ? "river" : "rivers"}`;
  let count = `${counted}, ${doubtful.toLocaleString("en")} doubtful.`;
  if (!found.length) count = "No river is found. Names come from gauges, or from river.names.";
  else if (data.notShown && !byId("search").value) count += ` ${data.notShown.toLocaleString("en")} of other regions are not shown.`;
  byId("count").textContent = count;
  byId("list").replaceChildren(...found.slice(0, state.listed).map(listEntry));
  byId("more").hidden = found.length <= state.listed;
}

// The chosen river

function choose(river, zoom) {
  Object.assign(state, { chosen: river, target: null });
  setAiming(false);
  byId("card").hidden = river === null;
  if (river !== null) fillCard(river);
  fillList();
  if (zoom) showRiver(river);
  else redraw();
}

function fillCard(river) {
  const reason = rivers.reason[river] ? `: ${rivers.reason[river]}` : "";
  const target = [rivers.target_lon[river], rivers.target_lat[river]];
  const figures = {
    Mouth: placeText(mouthOf(river)),
    Enters: Number.isNaN(target[0]) ? "" : `${placeText(target)}, ${amount(rivers.distance_km[river], "km")} away`,
    "Raw flow": amount(rivers.flow[river], "m³/s"),
    Factor: amount(rivers.factor[river], ""),
    Basin: amount(rivers.area_km2[river], "km²"),
  };
  const known = Object.entries(figures).filter(([, value]) => value);
  byId("name").textContent = rivers.name[river] || "A river without a name";
  byId("status").replaceChildren(swatch("dot", colourOf(river)), " ", element("b", {}, rivers.status[river]), reason);
  byId("figures").replaceChildren(...known.flatMap(([label, value]) => [element("dt", {}, label), element("dd", {}, value)]));
  byId("override").value = rivers.override[river];
}

// Keep how the override names the river, and say anew what becomes of it.
function changeOverride(fate, target) {
  const naming = rivers.override[state.chosen].match(/^\{(?:mouth: \[.*?\]|name: "(?:[^"\\]|\\.)*")/)[0];
  byId("override").value = `${naming}, ${fate}}`;
  state.target = target;
  setAiming(false);
  drawChoice();
}

function setAiming(aiming) {
  state.aiming = aiming;
  byId("aim").ariaPressed = aiming;
  byId("hint").textContent = aiming ? "Click the sea cell where the river should enter." : "";
}

function aimAt(x, y) {
  const cell = nearestCentre(x, y);
  if (cell === null) return;
  const [lon, lat] = placeOf(data.centres.x[cell], data.centres.y[cell]);
  changeOverride(`target: [${lon.toFixed(4)}, ${lat.toFixed(4)}]`, cell);
}

async function copyOverride() {
  const field = byId("override");
  try {
    await navigator.clipboard.writeText(field.value);
    byId("hint").textContent = "Copied. Add it to the list, and run check again.";
  } catch {
    field.select();
    byId("hint").textContent = "The browser did not allow it. The entry is selected: copy it yourself.";
  }
}

// What the user does

function tap({ x, y }) {
  if (state.aiming) aimAt(x, y);
  else choose(riverAt(x, y), false);
}

function hover({ x, y }) {
  const river = riverAt(x, y);
  const about = river === null ? [placeText(placeOf(x, y))] : [nameOf(river), sizeText(river), rivers.status[river]];
  byId("pointer").textContent = about.filter(Boolean).join(" · ");
}

function searchAgain() {
  state.listed = LISTED;
  if (state.chosen === null) fillList();
  else choose(null, false);
  byId("listing").scrollTop = 0;
}

function listen() {
  plot.on_event("tap", tap);
  plot.on_event("mousemove", hover);
  for (const range of [plot.x_range, plot.y_range]) range.change.connect(settleSoon);
  for (const size of ["inner_width", "inner_height"]) plot.properties[size].change.connect(settleSoon);
  byId("search").oninput = byId("order").onchange = searchAgain;
  byId("search").onkeydown = ({ key }) => key === "Enter" && byId("list").firstChild?.click();
  byId("more").onclick = () => {
    state.listed *= 3;
    fillList();
  };
  byId("in").onclick = () => zoomBy(2);
  byId("out").onclick = () => zoomBy(1 / 2);
  byId("all").onclick = () => showBox(data.box);
  byId("explain").onclick = () => (byId("explain").ariaPressed = byId("keys").classList.toggle("open"));
  byId("close").onclick = () => choose(null, false);
  byId("copy").onclick = copyOverride;
  byId("aim").onclick = () => setAiming(!state.aiming);
  byId("unlink").onclick = () => changeOverride("unlinked: true", null);
}

async function start() {
  data = await unpack(JSON.parse(byId("data").textContent));
  rivers = data.rivers;
  rivers.plainName = rivers.name.map((name) => name && plain(name));
  data.links.first = new Int32Array(rivers.x.length).fill(-1); // each river's first link
  for (let link = data.links.river.length - 1; link >= 0; link--) data.links.first[data.links.river[link]] = link;
  fillLegend();
  fillList();
  Bokeh.logger.set_level("warn");
  makePlot();
  addLayers();
  const view = await Bokeh.Plotting.show(plot, "#map");
  await view.ready;
  showBox(data.box);
  listen();
  await view.ready;
  document.body.dataset.ready = performance.now(); // in ms since the page was asked for
}

start().catch((error) => {
  byId("count").textContent = `The map could not be drawn. It needs a browser of 2023 or later. ${error}`;
  throw error;
});
