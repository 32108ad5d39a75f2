// The page's data. packing.py describes how its arrays are stored.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const lastYear = data.years.at(-1);
const firstOrigin = lastYear - data.testYears;
const finalYear = lastYear + data.horizon;
const ZERO = 1;
const { parts } = data.explorer;
const MOST_LOADED = 8;
const loaded = new Map();

class MissingPart extends Error {}

async function inflate(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack({ shape, bytes, lags, width, step, unit, offset }) {
  const planes = await inflate(bytes);
  const size = shape.reduce((product, length) => product * length);
  const codes = new Int32Array(size);
  for (let byte = 0; byte < width; byte++) for (let i = 0; i < size; i++) codes[i] |= planes[byte * size + i] << (8 * byte);
  for (let i = 0; i < size; i++) codes[i] = (codes[i] >>> 1) ^ -(codes[i] & 1);
  for (const lag of lags) for (let i = lag; i < size; i++) codes[i] += codes[i - lag];
  const kinds = planes.subarray(width * size);
  return (i) => (kinds[i] ? (kinds[i] === ZERO ? 0 : NaN) : step ? Math.exp(codes[i] * step) : offset + unit * codes[i]);
}

// A function from a position in a flattened array to its value.
const valuesOf = (packed) => (packed.values ??= unpack(packed));

// Each statement of a part's script calls this.
function receive(arrays) {
  Object.assign(document.currentScript.arrays, arrays);
}

// The arrays of a part of a large report. parts.py describes them. Only the parts that were last used are kept.
function part(kind, number) {
  const src = `${parts.folder}/${kind}-${String(number).padStart(2, "0")}.js`;
  const load = (resolve, reject) => {
    const script = element("script", { src, arrays: {} });
    script.onload = script.onerror = ({ type }) => {
      script.remove();
      if (script.arrays.edition === parts.edition) return resolve(script.arrays);
      loaded.delete(src);
      const fault = type === "error" ? "could not be loaded" : "is damaged, or is from another run";
      reject(new MissingPart(`This page needs its own folder “${parts.folder}” beside it, and ${src} ${fault}. Copy the page and the folder together.`));
    };
    document.head.append(script);
  };
  const arrays = loaded.get(src) ?? new Promise(load);
  loaded.delete(src);
  loaded.set(src, arrays);
  if (loaded.size > MOST_LOADED) loaded.delete(loaded.keys().next().value);
  return arrays;
}

// The last axis of a named array at the given positions, or null where there is no value there.
async function rowIn(arrays, name, ...positions) {
  const packed = arrays[name];
  if (!packed || positions.some((position, axis) => position < 0 || position >= packed.shape[axis])) return null;
  const length = packed.shape.at(-1);
  const start = length * positions.reduce((offset, position, axis) => offset * packed.shape[axis] + position, 0);
  const at = await valuesOf(packed);
  const values = Array.from({ length }, (_, i) => at(start + i));
  return values.every(Number.isNaN) ? null : values;
}

// The arrays that hold a place, and the first place that they hold.
async function holding(place) {
  if (!parts) return [data.explorer.arrays, 0];
  const number = Math.floor(place / parts.areas);
  return [await part("areas", number), number * parts.areas];
}

// One place's and sex's values in an array by area × sex × year or age.
async function row(name, place, sex) {
  const [arrays, first] = await holding(place);
  return rowIn(arrays, name, place - first, sex);
}

// Every place's value in one year of an array by area × sex × year that starts in the year `first`, or null.
async function column(name, sex, year, first) {
  if (parts) return rowIn(await part("years", year % parts.count), `${name}/${year}`, sex);
  const packed = data.explorer.arrays[name];
  if (!packed) return null;
  const [at, [length, sexes, years]] = [await valuesOf(packed), packed.shape];
  return Array.from({ length }, (_, i) => at((i * sexes + sex) * years + year - first));
}

// Where a place's curves by age are: the arrays, the start of their names, its row in them, and their precision.
async function curvesOf(place) {
  const regions = data.prefectures.length;
  const own = data.explorer.rows.indexOf(place);
  const prefix = place < regions ? "" : "total-";
  if (own >= 0 || !parts) return { arrays: data.explorer.arrays, prefix, curveRow: prefix ? place - regions : own, step: data.explorer.step };
  const [arrays, first] = await holding(place);
  return { arrays, prefix, curveRow: place - (prefix ? Math.max(first, regions) : first), step: parts.step };
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A row of a table, whose first so many cells are text and the others numbers.
function tableRow(cells, texts, properties = {}) {
  return element("tr", properties, ...cells.map((cell, i) => element("td", { className: i < texts ? "text" : "" }, cell)));
}
