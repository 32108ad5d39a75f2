// Every chart and map as SVG and PNG, and every view as CSV. A bar of buttons names its view in `data-of`.
// A view that is no plain chart or table says here what it holds: any of `rows`, `pictures`, `unit`, `kind` and `note`.
const exhibits = {};
const MARGIN = 16;
const PNG_SCALE = 2;
const MOST_PIXELS = 16000; // on a canvas's side

// A number as it is shown, which stays a number in a file.
const rounded = (value, digits) => (Number.isFinite(value) ? Number(value.toFixed(digits)) : "");

// Text is quoted, and any that a spreadsheet would run as a formula gets an apostrophe first.
function csvCell(cell) {
  if (typeof cell === "number" || cell === "") return cell;
  return `"${cell.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
}

function chartRows({ data: traces, layout }) {
  const isAcross = traces[0]?.orientation === "h";
  const [along, measured] = isAcross ? [layout.yaxis, layout.xaxis] : [layout.xaxis, layout.yaxis];
  const digits = measured.hoverformat.match(/(\d+)f/)?.[1];
  const rows = traces.filter(({ hoverinfo }) => hoverinfo !== "skip").flatMap((trace) => {
    const [labels, values] = isAcross ? [trace.meta, trace.x] : [trace.x === data.ages ? data.ageLabels : trace.x, trace.customdata ?? trace.y];
    const number = (value) => (digits ? rounded(value, digits) : Number(value.toPrecision(3)));
    return values.flatMap((value, i) => (Number.isFinite(value) ? [[trace.name.replace(/band$/, "upper"), labels[i], number(value)]] : []));
  });
  return [["series", isAcross ? "cause" : along.title.text.split(" ")[0].toLowerCase(), "value"], ...rows];
}

// A column of percentages says so in its heading.
function tableRows(table) {
  const cell = ({ textContent: text, classList }) => {
    const plain = text.replace("−", "-").replace(/[,%]/g, "");
    if (classList.contains("text")) return text;
    return /^[+-]?[\d.]+$/.test(plain) ? Number(plain) : text.replace(/^(\d+)\/(\d+)$/, "$1 of $2");
  };
  const [head, ...body] = [...table.rows].map((row) => [...row.cells]);
  const isPercent = (column) => body.some((cells) => /^\S+%$/.test(cells[column].textContent));
  return [head.map(({ textContent }, column) => textContent + (isPercent(column) ? " (%)" : "")), ...body.map((cells) => cells.map(cell))];
}

// All that a file says of a view.
function described(bar) {
  const id = bar.dataset.of;
  const { layout } = $(id);
  const unit = layout && (layout.yaxis.title.text || layout.xaxis.title.text);
  const title = bar.dataset.title ?? bar.closest("figure").querySelector("figcaption").textContent;
  const rows = () => (layout ? chartRows : tableRows)($(id));
  return { title: title.trim(), unit, kind: bar.dataset.kind, rows, pictures: () => chartPictures($(id)), ...exhibits[id] };
}

function csvOf({ title, unit, kind, note, rows }) {
  const [headings, ...body] = rows();
  const about = Object.entries({ unit, kind, title, note, source: data.source }).filter(([name, text]) => text && !headings.includes(name));
  const lines = [[...headings, ...about.map(([name]) => name)], ...body.map((row) => [...row, ...about.map(([, text]) => text)])];
  // The first character tells a spreadsheet that the file is UTF-8.
  return new Blob(["\ufeff", ...lines.map((line) => `${line.map(csvCell).join(",")}\r\n`)], { type: "text/csv" });
}

async function chartPictures(chart) {
  const url = await Plotly.toImage(chart, { format: "svg", width: 720, height: Math.max(chart.clientHeight, 380) });
  return [new DOMParser().parseFromString(decodeURIComponent(url.slice(url.indexOf(",") + 1)), "image/svg+xml").documentElement];
}

function wrapped(text, font, width) {
  probe.font = font;
  const lines = [""];
  for (const word of text.split(/(?<= )/)) {
    if (lines.at(-1) && probe.measureText(lines.at(-1) + word).width > width) lines.push("");
    lines[lines.length - 1] += word;
  }
  return lines;
}

// A view's pictures, under its title, unit and kind of number, and over its source.
async function pictureOf({ title, unit, kind, note, pictures }) {
  const drawings = await pictures();
  const width = Math.max(...drawings.map((drawing) => Number(drawing.getAttribute("width"))));
  const svg = shape("svg", { "font-family": "sans-serif", "font-size": 12, fill: INK }, shape("title", {}, title));
  svg.append(shape("rect", { width: "100%", height: "100%", fill: "#ffffff" }));
  let y = MARGIN;
  const write = (text, size, weight) => {
    for (const line of wrapped(text, `${weight} ${size}px sans-serif`, width)) {
      svg.append(shape("text", { x: MARGIN, y: (y += 1.4 * size), "font-size": size, "font-weight": weight }, line));
    }
    y += 4;
  };
  write(title, 15, "bold");
  write(`Unit: ${unit}. Kind of number: ${kind}.`, 12, "normal");
  for (const drawing of drawings) {
    svg.append(shape("g", { transform: `translate(${MARGIN} ${y + 6})` }, drawing));
    y += Number(drawing.getAttribute("height")) + 6;
  }
  for (const text of [note, data.source].filter(Boolean)) write(text, 11, "normal");
  svg.setAttribute("width", width + 2 * MARGIN);
  svg.setAttribute("height", Math.ceil(y + MARGIN));
  return new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
}

async function pngOf(about) {
  const svg = await (await pictureOf(about)).text();
  const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(svg)}` });
  await image.decode();
  const scale = Math.min(PNG_SCALE, MOST_PIXELS / image.height);
  const canvas = element("canvas", { width: scale * image.width, height: scale * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

for (const button of document.querySelectorAll(".take button")) {
  button.onclick = async () => {
    await drawing;
    const [about, format] = [described(button.parentElement), button.textContent.toLowerCase()];
    const href = URL.createObjectURL(await { svg: pictureOf, png: pngOf, csv: csvOf }[format](about));
    element("a", { href, download: `${about.title.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 100)}.${format}` }).click();
  };
}
