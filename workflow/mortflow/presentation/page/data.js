// The page's data. packing.py describes how its arrays are stored.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const lastYear = data.years.at(-1);
const firstOrigin = lastYear - data.testYears;
const finalYear = lastYear + data.horizon;
const ZERO = 1;
const unpacked = new Map();

async function inflate(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack({ bytes, lags, step, unit, offset }) {
  const planes = await inflate(bytes);
  const size = planes.length / 5;
  const codes = new Int32Array(size);
  for (let i = 0; i < size; i++) {
    const word = planes[i] | (planes[size + i] << 8) | (planes[2 * size + i] << 16) | (planes[3 * size + i] << 24);
    codes[i] = (word >>> 1) ^ -(word & 1);
  }
  for (const lag of lags) for (let i = lag; i < size; i++) codes[i] += codes[i - lag];
  const values = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    const kind = planes[4 * size + i];
    values[i] = kind ? (kind === ZERO ? 0 : NaN) : step ? Math.exp(codes[i] * step) : offset + unit * codes[i];
  }
  return values;
}

function whole(name) {
  if (!unpacked.has(name)) unpacked.set(name, unpack(data.explorer.arrays[name]));
  return unpacked.get(name);
}

// The last axis of a named array at the given positions, or null where the page holds no value there.
async function row(name, ...positions) {
  const packed = data.explorer.arrays[name];
  if (!packed || positions.some((position, axis) => position < 0 || position >= packed.shape[axis])) return null;
  const length = packed.shape.at(-1);
  const start = length * positions.reduce((offset, position, axis) => offset * packed.shape[axis] + position, 0);
  const values = Array.from((await whole(name)).subarray(start, start + length));
  return values.every(Number.isNaN) ? null : values;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
