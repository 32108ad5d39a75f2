// The regions at a glance: the map, and the dot plot.
const ROW = 17;
const MOST_DOTS = 400;
const INNER_GRID = 11;
const innerPoints = new Map();
let ranked = [];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function shade(share) {
  if (Number.isNaN(share)) return "#dddddd";
  const mix = (light, dark) => Math.round(light + Math.min(Math.max(share, 0), 1) * (dark - light));
  return `rgb(${mix(232, 8)} ${mix(241, 64)} ${mix(250, 129)})`;
}

// The point of a grid that lies deepest within a region, whose middle may lie in a town that it surrounds.
function innerPoint(path) {
  if (!innerPoints.has(path)) {
    const box = path.getBBox();
    const steps = Array.from({ length: INNER_GRID }, (_, i) => i / (INNER_GRID - 1));
    const grid = steps.flatMap((x) => steps.map((y) => new DOMPoint(box.x + x * box.width, box.y + y * box.height)));
    const outside = grid.filter((point) => !path.isPointInFill(point));
    const fromEdge = ({ x, y }) => Math.min(x - box.x, box.x + box.width - x, y - box.y, box.y + box.height - y);
    const depths = grid.map((point) => Math.min(fromEdge(point), ...outside.map(({ x, y }) => Math.hypot(x - point.x, y - point.y))));
    innerPoints.set(path, grid[depths.indexOf(Math.max(...depths))]);
  }
  return innerPoints.get(path);
}

function drawMap({ value, side }, choice, text, format) {
  // The scale leaves out the outermost few, so that they do not flatten the rest.
  const known = ranked.map((i) => value[i]).reverse();
  const trimmed = Math.floor(0.02 * known.length);
  const [low, high] = [known[trimmed] ?? NaN, known.at(-1 - trimmed) ?? NaN];
  // Darker is worse, so that a place keeps its look from one indicator to the next.
  const { indicator } = choice;
  const isReversed = indicator.higherIs === "better";
  const share = (i) => (isReversed ? high - value[i] : value[i] - low) / (high - low || 1);
  const ink = (i) => (share(i) > 0.55 ? "#fff" : "#111");
  $("scale").firstElementChild.textContent = `${trimmed ? "≤ " : ""}${format(low)}${aside(verdict(indicator, -1))}`;
  $("scale").classList.toggle("reversed", isReversed);
  $("scale").lastElementChild.textContent = `${trimmed ? "≥ " : ""}${format(high)} ${indicator.unit}`.trim() + aside(verdict(indicator, 1));
  if (data.tiles) {
    if (!$("map").children.length) $("map").append(...data.tiles.map((_, i) => element("button", { onclick: () => choose(i) })));
    return data.tiles.forEach((place, i) => {
      const tile = Object.assign($("map").children[i], { title: text(i), className: i === choice.place ? "chosen" : "" });
      tile.replaceChildren(data.prefectures[i], element("b", {}, format(value[i]) + (MARKS[side[i]] ?? "")));
      Object.assign(tile.style, { gridArea: place.join(" / "), background: shade(share(i)), color: ink(i) });
    });
  }
  const { paths, others, size } = data.outlines;
  if ($("raster")) return drawRaster(paths.map((_, i) => shade(share(i))), choice.place, text);
  if (!$("map").children.length) {
    const regions = paths.map((d, i) => shape("path", { d, id: `outline-${i}`, role: "option", "data-place": i }, shape("title", {})));
    const marks = shape("g", { id: "marks", "font-size": Math.max(...size) / 55, "aria-hidden": true });
    $("map").setAttribute("viewBox", `0 0 ${size.join(" ")}`);
    $("map").append(shape("path", { d: others, fill: "#eeeeee" }), ...regions, marks, shape("path", { class: "outline" }));
  }
  const marks = [];
  paths.forEach((d, i) => {
    const path = $(`outline-${i}`);
    path.setAttribute("fill", shade(share(i)));
    path.ariaSelected = i === choice.place;
    path.firstChild.textContent = text(i);
    if (d && side[i]) {
      const { x, y } = innerPoint(path);
      marks.push(shape("text", { x, y, fill: ink(i) }, MARKS[side[i]]));
    }
  });
  $("marks").replaceChildren(...marks);
  $("map").lastChild.setAttribute("d", paths[choice.place] ?? "");
  $("map").setAttribute("aria-activedescendant", `outline-${choice.place}`);
}

// One list of places, on the scale `x` that the regions and the totals share.
function drawRows(chart, rows, { value, low, high, side, colour }, choice, text, format, x) {
  const width = chart.clientWidth;
  const drawn = rows.map((i, row) => {
    const name = PLACES[i];
    const own = { id: `dot-${i}`, role: "option", "aria-selected": i === choice.place, "data-place": i };
    const bounds = Number.isFinite(low[i]) ? `${format(low[i])}–${format(high[i])}` : "";
    return shape(
      "g",
      { ...own, class: i === choice.place ? "chosen" : "", transform: `translate(0 ${ROW * (row + 0.5)})` },
      shape("title", {}, text(i)),
      shape("rect", { y: -ROW / 2, width, height: ROW, fill: "transparent" }),
      shape("text", { x: 3, y: 4 }, name.length > 24 ? `${name.slice(0, 14)}…${name.slice(-9)}` : name),
      bounds ? shape("line", { x1: x(low[i]), x2: x(high[i]), stroke: colour, "stroke-width": 3, opacity: 0.35 }) : "",
      shape("circle", { cx: x(value[i]), r: 3, fill: colour }),
      shape("text", { class: "mark", x: x.end + 8, y: 4 }, MARKS[side[i]] ?? ""),
      shape("text", { x: x.end + 50, y: 4, "text-anchor": "end", "font-weight": 600 }, format(value[i])),
      shape("text", { x: x.end + 56, y: 4, fill: "#5a5a5a" }, bounds),
    );
  });
  const at = x(value[NATION]);
  const nation = { x1: at, x2: at, y2: ROW * rows.length, stroke: "#777", "stroke-dasharray": "2 3", "pointer-events": "none" };
  chart.setAttribute("height", ROW * rows.length);
  chart.setAttribute("aria-activedescendant", `dot-${choice.place}`);
  chart.replaceChildren(...drawn, Number.isFinite(at) ? shape("line", nation) : "");
}

// Brings a newly chosen place into view. The page opens on the top of the ranking.
function scrollToChosen(chart, rows, place) {
  const [box, top] = [chart.parentElement, ROW * rows.indexOf(place)];
  const isHidden = top < box.scrollTop || top > box.scrollTop + box.clientHeight - ROW;
  if (top >= 0 && isHidden && chart.dataset.chosen) box.scrollTop = top - box.clientHeight / 2;
  chart.dataset.chosen = place;
}

function drawDots(figures, choice, text, format) {
  const { value, low, high } = figures;
  const stride = (all) => Math.ceil(all.length / MOST_DOTS);
  const everyTotal = [...PLACES.keys()].filter((i) => i >= FIRST_TOTAL && Number.isFinite(value[i]));
  everyTotal.sort((a, b) => (b === NATION) - (a === NATION) || value[b] - value[a]);
  const [regions, totals] = [ranked, everyTotal].map((all) => all.filter((i, rank) => rank % stride(all) === 0 || i === choice.place));
  const ends = [...regions, ...totals].flatMap((i) => [value[i], low[i], high[i]]).filter(Number.isFinite);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const [left, end] = [150, $("dots").clientWidth - 122];
  const x = Object.assign((own) => left + ((own - least) / (most - least || 1)) * (end - left), { end });
  for (const [chart, rows] of [[$("dots"), regions], [$("total-dots"), totals]]) {
    chart.parentElement.hidden = chart.id !== "dots" && !rows.length;
    drawRows(chart, rows, figures, choice, text, format, x);
    scrollToChosen(chart, rows, choice.place);
  }
  const ofGroups = stride(everyTotal) > 1 ? `, and one group in ${stride(everyTotal)}` : "";
  return stride(ranked) > 1 ? `The dot plot shows one in ${stride(ranked)}${ofGroups}.` : "";
}

function placesNotes({ value, low, side }, { indicator, year }) {
  const notes = [];
  if (ranked.some((i) => Number.isFinite(low[i]))) {
    const target = year <= lastYear || data.hasPaths ? "underlying" : "direct";
    notes.push(`Bars are ${data.levels[0].label} intervals for the ${target} value.`);
  }
  if (Number.isFinite(value[NATION])) notes.push("The dotted line is the nation.");
  if (ranked.length > 1 && ranked.some((i) => Number.isFinite(side[i]))) {
    const count = (wanted) => ranked.filter((i) => side[i] === wanted).length;
    notes.push(`Of the ${ranked.length} ${data.words}, ${count(1)} are above it${aside("▲", verdict(indicator, 1))} and ${count(-1)} below${aside("▼", verdict(indicator, -1))}.`, data.markMeaning);
    if (year > lastYear) notes.push("A marked bar can cross the line, since an area shares most of its uncertainty with the nation.");
  }
  return [...notes, "The order of neighbours in the ranking says little."];
}

async function drawPlaces(choice) {
  const { indicator, year } = choice;
  const isChange = $("shown").selectedIndex === 1;
  const since = Number($("since").value);
  const run = await forecastingRun(choice, 0);
  let figures = await figuresIn(year, choice, run);
  if (isChange) {
    const before = (await figuresIn(since, choice, run)).value;
    const unknown = before.map(() => NaN);
    figures = { ...figures, value: figures.value.map((own, i) => own - before[i]), low: unknown, high: unknown, side: unknown };
  }
  const { value } = figures;
  ranked = [...data.prefectures.keys()].filter((i) => Number.isFinite(value[i])).sort((a, b) => value[b] - value[a]);
  const format = (own) => numberText(own, indicator, isChange);
  const text = (i) => `${PLACES[i]}: ${figureText(figures, i, indicator, isChange)}`;
  const named = (own) => `${kindOf(own)} for ${own}`;
  const what = isChange ? `Change in ${indicator.label}, from the ${named(since)} to the ${named(year)}` : `${capital(indicator.label)}: ${named(year)}`;
  const meaning = (kind) => `${capital(kind)}: ${data.kinds[kind]}${kind === "forecast" ? `, by ${data.runs[run].label}` : ""}.`;
  $("since").parentElement.hidden = !isChange;
  $("places-title").textContent = `${what}, ${sexText(choice.sex)}`;
  $("definition").textContent = indicator.definition;
  $("kind-note").textContent = [...new Set((isChange ? [since, year] : [year]).map(kindOf))].map(meaning).join(" ");
  if ($("map")) drawMap(figures, choice, text, format);
  const thinned = drawDots(figures, choice, text, format);
  const notes = isChange ? ["A change is the difference of two values, and has no interval here. The file indicators/change.csv gives one."] : [];
  $("places-note").textContent = [...notes, ...placesNotes(figures, choice), thinned].join(" ").trim();
}

// A click chooses a region, and the arrow keys walk along the ranking.
for (const chart of document.querySelectorAll("svg[role=listbox]")) {
  chart.onclick = (event) => {
    const place = chart.id === "map" && $("raster") ? regionAt(event) : Number(event.target.closest("[data-place]")?.dataset.place);
    if (place >= 0) choose(place);
  };
  chart.onkeydown = (event) => {
    const move = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, Home: -Infinity, End: Infinity }[event.key];
    if (!move || !ranked.length) return;
    event.preventDefault();
    choose(ranked[Math.min(Math.max(ranked.indexOf(Number($("prefecture").value)) + move, 0), ranked.length - 1)]);
  };
}
