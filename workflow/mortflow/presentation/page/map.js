// A map of very many regions. It is painted on a canvas, since as many elements would take seconds to redraw.
const MOST_ZOOM = 16;
const raster = { zoom: 1, shapes: null, boxes: null, painted: null, text: null };

// The least and greatest x and y of a path as outlines.py writes it.
function boxOf(d) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const ring of d.split("M").slice(1)) {
    const moves = ring.slice(0, -1).split(/[ l]/);
    for (let i = 0, x = 0, y = 0; i < moves.length; i += 2) {
      x += Number(moves[i]);
      y += Number(moves[i + 1]);
      [box[0], box[1], box[2], box[3]] = [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)];
    }
  }
  return box;
}

// The region under the pointer, or -1.
function regionAt({ clientX, clientY }) {
  if (!raster.shapes) return -1;
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform($("map").getScreenCTM().inverse());
  const context = $("raster").getContext("2d");
  const isAround = ([left, top, right, bottom]) => left <= x && x <= right && top <= y && y <= bottom;
  raster.boxes ??= data.outlines.paths.map(boxOf);
  return raster.boxes.findIndex((box, i) => isAround(box) && context.isPointInPath(raster.shapes[i], x, y, "evenodd"));
}

// The whole map, or an enlarged piece of it around the chosen region.
function viewAround(place) {
  const { paths, size } = data.outlines;
  const box = paths[place] ? boxOf(paths[place]) : [0, 0, ...size];
  const sides = size.map((side) => side / raster.zoom);
  const corner = sides.map((side, k) => Math.min(Math.max((box[k] + box[k + 2] - side) / 2, 0), size[k] - side));
  return [...corner, ...sides].join(" ");
}

function paint(colours) {
  const [map, canvas] = [$("map"), $("raster")];
  const { left, top, width, height } = map.getBoundingClientRect();
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  if (!canvas.width || !canvas.height) return; // as in a hidden frame
  const context = canvas.getContext("2d");
  const { a, d, e, f } = map.getScreenCTM();
  context.setTransform(...[a, 0, 0, d, e - left, f - top].map((entry) => entry * devicePixelRatio));
  context.fillStyle = "#eeeeee";
  context.fill(new Path2D(data.outlines.others), "evenodd");
  raster.shapes.forEach((path, i) => {
    context.fillStyle = colours[i];
    context.fill(path, "evenodd");
  });
  context.resetTransform();
  // Smoothed edges leave neighbours' seams partly clear, which would pale the towns. Each copy makes them more opaque.
  for (let copy = 0; copy < 3; copy++) context.drawImage(canvas, 0, 0);
}

function drawRaster(colours, place, text) {
  const map = $("map");
  if (!raster.shapes) {
    raster.shapes = data.outlines.paths.map((d) => new Path2D(d));
    map.append(shape("title", {}), shape("path", { class: "outline" }));
  }
  map.setAttribute("viewBox", viewAround(place));
  map.lastChild.setAttribute("d", data.outlines.paths[place] ?? "");
  $("zoom-out").disabled = raster.zoom === 1;
  $("zoom-in").disabled = raster.zoom === MOST_ZOOM;
  const picture = [map.getAttribute("viewBox"), map.clientWidth, devicePixelRatio, colours].join();
  if (picture !== raster.painted) paint(colours);
  Object.assign(raster, { painted: picture, text });
}

if ($("raster")) {
  $("map").onpointermove = (event) => {
    const place = regionAt(event);
    if (raster.text) $("map").firstChild.textContent = place < 0 ? "" : raster.text(place);
  };
  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5]]) {
    $(id).onclick = () => {
      raster.zoom = Math.min(Math.max(raster.zoom * factor, 1), MOST_ZOOM);
      redraw();
    };
  }
}
