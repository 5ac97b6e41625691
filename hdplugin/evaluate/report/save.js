// Saves a figure of the report as a file that stands alone: SVG, or PNG fine enough for print.

const PNG_WIDTH = 2400; // pixels: 20 cm at 300 dpi
const SAVED_STYLES = ["fill", "stroke", "stroke-width", "stroke-linecap", "stroke-linejoin", "font-size", "text-anchor"];
const LINE_HEIGHT = 17;

// A copy of a drawing that needs neither the page's styles nor its shared backdrop.
function selfContained(drawing) {
  const chosen = drawing.querySelector(".chosen"); // is marked only on the page
  chosen?.classList.remove("chosen");
  const copy = drawing.cloneNode(true);
  const originals = all("*", drawing);
  all("*", copy).forEach((node, n) => {
    if (node.matches("use")) {
      node.replaceWith(document.querySelector(node.getAttribute("href")).cloneNode(true));
      return;
    }
    if (!node.matches("path, circle, text")) return;
    const style = getComputedStyle(originals[n]);
    for (const name of SAVED_STYLES) node.setAttribute(name, style.getPropertyValue(name));
  });
  chosen?.classList.add("chosen");
  return copy;
}

// The key to a chart's lines, which the page shows once for all charts.
function lineKey(drawing, y) {
  return all(".line", drawing).flatMap((line, n) => [
    svg("path", { d: `M${4 + 100 * n} ${y - 4}h18`, stroke: getComputedStyle(line).stroke, "stroke-width": 2 }),
    svg("text", { x: 26 + 100 * n, y, "font-size": 11 }, line.classList[1]),
  ]);
}

// The figure with its title, with a line that says what it shows, and with its key.
function standalone(figure) {
  const drawing = figure.querySelector("svg");
  const { width, height } = drawing.viewBox.baseVal;
  const caption = figure.querySelector("figcaption");
  const gauge = figure.closest("#detail") && title(data.gauges[state.gauge]);
  const heading = [caption.firstChild.textContent, gauge].filter(Boolean).join(": ");
  const note = caption.querySelector(".about")?.textContent.trim() ?? chosenTest();
  const key = lineKey(drawing, 3 * LINE_HEIGHT);
  const top = (key.length ? 3 : 2) * LINE_HEIGHT + 8;
  const size = { width, height: height + top };
  const copy = selfContained(drawing);
  const page = svg(
    "svg",
    { ...size, viewBox: `0 0 ${width} ${size.height}`, "font-family": "Helvetica, Arial, sans-serif" },
    svg("rect", { ...size, fill: "white" }),
    svg("text", { x: 4, y: LINE_HEIGHT, "font-size": 13, "font-weight": "bold" }, heading),
    svg("text", { x: 4, y: 2 * LINE_HEIGHT, "font-size": 11, fill: "#5d6875" }, note),
    ...key,
    svg("g", { transform: `translate(0 ${top})` }, ...copy.childNodes),
  );
  const name = heading.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 60);
  return { ...size, name, text: new XMLSerializer().serializeToString(page) };
}

function download(blob, name) {
  html("a", { href: URL.createObjectURL(blob), download: name }).click();
}

function saveSvg(figure) {
  const { text, name } = standalone(figure);
  download(new Blob([text], { type: "image/svg+xml" }), `${name}.svg`);
}

async function savePng(figure) {
  const { text, name, width, height } = standalone(figure);
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const canvas = html("canvas", { width: PNG_WIDTH, height: Math.round((PNG_WIDTH * height) / width) });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => download(blob, `${name}.png`));
}

function addSaveButtons(root) {
  for (const figure of all("figure:has(> svg)", root)) {
    const button = (format, save) => {
      const node = html("button", { title: `Save this figure as ${format}` }, format);
      node.onclick = () => save(figure);
      return node;
    };
    figure.querySelector("figcaption").append(html("span", { class: "save" }, button("SVG", saveSvg), button("PNG", savePng)));
  }
}
