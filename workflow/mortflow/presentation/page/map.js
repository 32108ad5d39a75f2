// The map. That of very many regions is painted on a canvas, since as many elements would take seconds to redraw.
const MOST_ZOOM = 64;
const INNER_GRID = 9;
const MARK_SIZE = 8; // pixels. A mark is left out of an area that is not `MARK_ROOM` times as wide and high.
const MARK_ROOM = 2.5;
const [LIGHT, DARK_BLUE, DARK_ORANGE] = [[232, 241, 250], [8, 64, 129], [166, 54, 3]];
const KEY_STEPS = 20;
const NO_VALUE = "#dddddd";
const CHOSEN = "#ffc400";
// `centre` is null while the view follows the chosen area.
const view = { zoom: 1, centre: null };
const map = { shapes: data.outlines?.paths.map((d) => new Path2D(d)), inner: new Map(), drawn: null, painted: null };
const probe = element("canvas", {}).getContext("2d");

// From light at 0 to dark blue at 1, and to dark orange at −1.
function shade(share) {
  if (Number.isNaN(share)) return NO_VALUE;
  const dark = share < 0 ? DARK_ORANGE : DARK_BLUE;
  return `rgb(${LIGHT.map((light, i) => Math.round(light + Math.min(Math.abs(share), 1) * (dark[i] - light))).join(" ")})`;
}

// The least and greatest x and y of the largest ring of a path as outlines.py writes it.
function boxOf(d) {
  const boxes = d.split("M").slice(1).map((ring) => {
    const [box, moves] = [[Infinity, Infinity, -Infinity, -Infinity], ring.slice(0, -1).split(/[ l]/)];
    for (let i = 0, x = 0, y = 0; i < moves.length; i += 2) {
      x += Number(moves[i]);
      y += Number(moves[i + 1]);
      [box[0], box[1], box[2], box[3]] = [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)];
    }
    return box;
  });
  const area = ([left, top, right, bottom]) => (right - left) * (bottom - top);
  return boxes.reduce((largest, box) => (area(box) > area(largest) ? box : largest), boxes[0]);
}
const boxes = data.outlines?.paths.map(boxOf);
const holds = (place, x, y) => probe.isPointInPath(map.shapes[place], x, y, "evenodd");

// The point of a grid that lies deepest within a region, whose middle may lie in a town that it surrounds.
function innerPoint(place) {
  if (!map.inner.has(place)) {
    const [left, top, right, bottom] = boxes[place];
    const steps = Array.from({ length: INNER_GRID }, (_, i) => i / (INNER_GRID - 1));
    const grid = steps.flatMap((x) => steps.map((y) => [left + x * (right - left), top + y * (bottom - top)]));
    const outside = grid.filter((point) => !holds(place, ...point));
    const depths = grid.map(([x, y]) => Math.min(x - left, right - x, y - top, bottom - y, ...outside.map(([u, v]) => Math.hypot(u - x, v - y))));
    map.inner.set(place, grid[depths.indexOf(Math.max(...depths))]);
  }
  return map.inner.get(place);
}

const pointAt = ({ clientX, clientY }) => new DOMPoint(clientX, clientY).matrixTransform($("map").getScreenCTM().inverse());

// The region under the pointer, or -1.
function regionAt(event) {
  const { x, y } = pointAt(event);
  return map.shapes.findIndex((_, place) => holds(place, x, y));
}

// The width and height of the whole map's frame, which is neither a tower nor a ribbon.
function frameSize() {
  const [width, height] = data.outlines.size;
  return [Math.max(width, 0.9 * height), Math.max(height, 0.4 * width)];
}

// The whole map, or an enlarged piece of it: its left, top, width and height.
function viewBox(place) {
  const { size } = data.outlines;
  const box = boxes[place] ?? [0, 0, ...size];
  const sides = frameSize().map((side) => side / view.zoom);
  const corner = sides.map((side, k) => {
    const middle = view.centre?.[k] ?? (box[k] + box[k + 2]) / 2;
    return side >= size[k] ? (size[k] - side) / 2 : Math.min(Math.max(middle - side / 2, 0), size[k] - side);
  });
  return [...corner, ...sides];
}

function paint(colours) {
  const canvas = $("raster");
  const { left, top, width, height } = $("map").getBoundingClientRect();
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  if (!canvas.width || !canvas.height) return; // as in a hidden frame
  const context = canvas.getContext("2d");
  const { a, d, e, f } = $("map").getScreenCTM();
  context.setTransform(...[a, 0, 0, d, e - left, f - top].map((entry) => entry * devicePixelRatio));
  context.fillStyle = "#eeeeee";
  context.fill(new Path2D(data.outlines.others), "evenodd");
  map.shapes.forEach((path, i) => {
    context.fillStyle = colours[i];
    context.fill(path, "evenodd");
  });
  context.resetTransform();
  // Smoothed edges leave neighbours' seams partly clear, which would pale the towns. Each copy makes them more opaque.
  for (let copy = 0; copy < 3; copy++) context.drawImage(canvas, 0, 0);
}

// What lies over the areas where a unit of the map is so many pixels: insets' frames, marks, and the chosen outline.
function overlay({ marks, inks, place }, pixels) {
  const stroke = (colour, width) => ({ fill: "none", stroke: colour, "stroke-width": width / pixels });
  const frames = data.outlines.insets.map(([x, y, right, bottom]) => shape("rect", { x, y, width: right - x, height: bottom - y, class: "frame", ...stroke("#aaaaaa", 1) }));
  const hasRoom = (box) => box && Math.min(box[2] - box[0], box[3] - box[1]) * pixels >= MARK_ROOM * MARK_SIZE;
  const texts = [...boxes.keys()].filter((i) => marks[i] && hasRoom(boxes[i])).map((i) => {
    const [x, y] = innerPoint(i);
    return shape("text", { x, y, fill: inks[i] }, marks[i]);
  });
  const style = { id: "marks", "font-size": MARK_SIZE / pixels, "text-anchor": "middle", "dominant-baseline": "central" };
  return [...frames, shape("g", style, ...texts), shape("path", { d: data.outlines.paths[place] ?? "", class: "outline", ...stroke(CHOSEN, 2) })];
}

// Borders are thinner among small areas, which they would pale.
const borders = (pixels) => ({ stroke: "#ffffff", "fill-rule": "evenodd", "stroke-width": Math.min(0.6, (4 * view.zoom) / Math.sqrt(boxes.length)) / pixels });

function drawOutlines(drawn) {
  const [svg, { paths, others }, box] = [$("map"), data.outlines, viewBox(drawn.place)];
  if (!svg.children.length) {
    const regions = () => paths.map((d, i) => shape("path", { d, id: `outline-${i}`, role: "option", "data-place": i }, shape("title", {})));
    const areas = $("raster") ? shape("title", {}) : shape("g", {}, shape("path", { d: others, fill: "#eeeeee" }), ...regions());
    svg.append(areas, shape("g", { "pointer-events": "none", "aria-hidden": true }));
    svg.style.aspectRatio = frameSize().join(" / ");
  }
  svg.setAttribute("viewBox", box.join(" "));
  const pixels = Math.max(svg.clientWidth, 1) / box[2];
  svg.lastChild.replaceChildren(...overlay(drawn, pixels));
  $("zoom-out").disabled = $("zoom-all").disabled = view.zoom === 1;
  $("zoom-in").disabled = view.zoom === MOST_ZOOM;
  $("zoom-area").disabled = !boxes[drawn.place];
  if ($("raster")) {
    const picture = [box, svg.clientWidth, devicePixelRatio, drawn.colours].join();
    if (picture !== map.painted) paint(drawn.colours);
    map.painted = picture;
    return;
  }
  for (const [name, value] of Object.entries(borders(pixels))) svg.firstChild.setAttribute(name, value);
  paths.forEach((_, i) => {
    const path = $(`outline-${i}`);
    path.setAttribute("fill", drawn.colours[i]);
    path.ariaSelected = i === drawn.place;
    path.firstChild.textContent = drawn.text(i);
  });
  svg.setAttribute("aria-activedescendant", `outline-${drawn.place}`);
}

function drawTiles({ colours, inks, marks, numbers, place: chosenPlace, text }) {
  if (!$("map").children.length) $("map").append(...data.tiles.map((_, i) => element("button", { onclick: () => choose(i) })));
  data.tiles.forEach((place, i) => {
    const tile = Object.assign($("map").children[i], { title: text(i), className: i === chosenPlace ? "chosen" : "" });
    tile.replaceChildren(data.prefectures[i], element("b", {}, numbers[i] + marks[i]));
    Object.assign(tile.style, { gridArea: place.join(" / "), background: colours[i], color: inks[i] });
  });
}

function drawMap({ value, side, isChange }, { indicator, place }, text, format) {
  // The scale leaves out the outermost few, so that they do not flatten the rest.
  const known = ranked.map((i) => value[i]).reverse();
  const trimmed = Math.floor(0.02 * known.length);
  const ends = [known[trimmed] ?? NaN, known.at(-1 - trimmed) ?? NaN];
  const reach = Math.max(...ends.map(Math.abs));
  const [low, high] = isChange ? [-reach, reach] : ends;
  // Darker is worse, so that a place keeps its look from one indicator to the next. A change for the worse is orange.
  const isHighBetter = indicator.higherIs === "better";
  const shareOf = (own) => {
    if (isChange) return (isHighBetter ? own : -own) / (reach || 1);
    return Math.max((isHighBetter ? high - own : own - low) / (high - low || 1), 0);
  };
  const shares = data.prefectures.map((_, i) => shareOf(value[i]));
  const ramp = Array.from({ length: KEY_STEPS }, (_, step) => shade(shareOf(low + ((high - low) * step) / (KEY_STEPS - 1))));
  const key = [
    `${trimmed ? "≤ " : ""}${format(low)}${aside(verdict(indicator, -1))}`,
    `${trimmed ? "≥ " : ""}${format(high)} ${indicator.unit}`.trim() + aside(verdict(indicator, 1)),
  ];
  [$("scale").firstElementChild.textContent, $("scale").lastElementChild.textContent] = key;
  $("scale").children[1].style.background = `linear-gradient(to right, ${ramp})`;
  const [colours, inks] = [shares.map(shade), shares.map((share) => (Math.abs(share) > 0.55 ? "#fff" : "#111"))];
  map.drawn = { colours, inks, marks: side.map((own) => MARKS[own] ?? ""), numbers: value.map(format), place, text, key, ramp };
  (data.tiles ? drawTiles : drawOutlines)(map.drawn);
}

function tilesPicture(width) {
  const { colours, inks, marks, numbers } = map.drawn;
  const [side, high] = [width / 12, 38];
  const tiles = data.tiles.map(([row, column], i) =>
    shape(
      "g",
      { transform: `translate(${side * (column - 1)} ${high * (row - 1)})`, fill: inks[i], "text-anchor": "middle" },
      shape("rect", { width: side - 2, height: high - 2, fill: colours[i] }),
      shape("text", { x: side / 2, y: 14, "font-size": 9 }, data.prefectures[i]),
      shape("text", { x: side / 2, y: 29 }, numbers[i] + marks[i]),
    ),
  );
  return shape("svg", { width, height: high * Math.max(...data.tiles.map(([row]) => row)) }, ...tiles);
}

function outlinesPicture(width) {
  const box = viewBox(map.drawn.place);
  const pixels = width / box[2];
  const areas = shape("g", borders(pixels), shape("path", { d: data.outlines.others, fill: "#eeeeee" }));
  data.outlines.paths.forEach((d, i) => areas.append(shape("path", { d, fill: map.drawn.colours[i] })));
  return shape("svg", { width, height: Math.round(pixels * box[3]), viewBox: box.join(" ") }, areas, ...overlay(map.drawn, pixels));
}

// The map as it is shown, and under it its key.
function mapPictures() {
  const [width, { key }] = [720, map.drawn];
  const left = width / 2 - 5 * KEY_STEPS;
  const ramp = map.drawn.ramp.map((fill, step) => shape("rect", { x: left + 10 * step, y: 10, width: 10.5, height: 10, fill }));
  const ends = [shape("text", { x: left - 8, y: 19, "text-anchor": "end" }, key[0]), shape("text", { x: width - left + 8, y: 19 }, key[1])];
  return [(data.tiles ? tilesPicture : outlinesPicture)(width), shape("svg", { width, height: 26 }, ...ramp, ...ends)];
}

function zoomTo(zoom, centre) {
  view.zoom = Math.min(Math.max(zoom, 1), MOST_ZOOM);
  view.centre = view.zoom > 1 ? centre : null;
  redraw();
}

// So near that the chosen area takes about a fifth of the view.
function zoomToArea() {
  const [[left, top, right, bottom], [width, height]] = [boxes[map.drawn.place], frameSize()];
  const fitting = Math.min(width / (right - left), height / (bottom - top)) / 5;
  zoomTo(Math.max(2 ** Math.round(Math.log2(fitting)), 2), null);
}

// A click chooses a region, and a mouse drags an enlarged map. A finger always scrolls the page.
function listenToMap() {
  let [grabbed, isDragged] = [null, false];
  $("zoom-in").onclick = () => zoomTo(2 * view.zoom, view.centre);
  $("zoom-out").onclick = () => zoomTo(view.zoom / 2, view.centre);
  $("zoom-all").onclick = () => zoomTo(1, null);
  $("zoom-area").onclick = zoomToArea;
  $("map").onpointerdown = (event) => {
    [grabbed, isDragged] = [event.pointerType === "mouse" && view.zoom > 1 ? event : null, false];
  };
  $("map").onpointermove = (event) => {
    if (!map.drawn) return;
    if (grabbed && event.buttons && (isDragged || Math.hypot(event.clientX - grabbed.clientX, event.clientY - grabbed.clientY) > 4)) {
      const [[left, top, width, height], from, to] = [viewBox(map.drawn.place), pointAt(grabbed), pointAt(event)];
      view.centre = [left + width / 2 + from.x - to.x, top + height / 2 + from.y - to.y].map(Math.round);
      [grabbed, isDragged] = [event, true];
      drawOutlines(map.drawn);
    } else if ($("raster")) {
      const place = regionAt(event);
      $("map").firstChild.textContent = place < 0 ? "" : map.drawn.text(place);
    }
  };
  $("map").onclick = (event) => {
    const place = $("raster") ? regionAt(event) : Number(event.target.closest("[data-place]")?.dataset.place);
    if (isDragged) redraw();
    else if (place >= 0) choose(place);
  };
}
if (data.outlines) listenToMap();
