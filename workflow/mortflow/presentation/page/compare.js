// The prefectures side by side: a table that sorts, and a tile map.
const finalYear = lastYear + data.horizon;
const ofRun = (name, factor = 1) => (choice) => scaled(data.runs[choice.run].table[name][choice.sex], factor);
const MEASURES = [
  { title: "MAFE (per 1,000)", digits: 3, values: ofRun("mafe", 1000) },
  { title: "RMSFE (per 1,000)", digits: 2, values: ofRun("rmsfe", 1000) },
  { title: "Coverage (%)", digits: 1, values: ofRun("ecp", 100) },
  { title: `Life expectancy ${data.lifeAt}, ${lastYear}`, digits: 2, values: (choice) => data.observedLife[choice.sex] },
  { title: `Life expectancy ${data.lifeAt}, ${finalYear}`, digits: 2, values: ofRun("forecast") },
  { title: `${data.levels[0].label} lower`, digits: 2, values: ofRun("lower") },
  { title: `${data.levels[0].label} upper`, digits: 2, values: ofRun("upper") },
];
const sorting = { column: null, direction: 1 };
const formatted = (value, measure) => (value === null ? "–" : value.toFixed(measure.digits));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function drawTable(choice, choose, redraw) {
  const columns = [data.prefectures, ...MEASURES.map((measure) => measure.values(choice))];
  const order = data.prefectures.map((_, i) => i);
  if (sorting.column !== null) {
    const keys = columns[sorting.column];
    const compare = (a, b) => (sorting.column ? a - b : a.localeCompare(b));
    order.sort((a, b) => (keys[a] === null) - (keys[b] === null) || sorting.direction * compare(keys[a], keys[b]));
  }
  const headings = ["Prefecture", ...MEASURES.map((measure) => measure.title)].map((title, column) => {
    const onclick = () => {
      Object.assign(sorting, { column, direction: sorting.column === column ? -sorting.direction : 1 });
      redraw();
    };
    const ariaSort = sorting.column === column ? (sorting.direction > 0 ? "ascending" : "descending") : "none";
    return element("th", { className: column ? "" : "text", ariaSort }, element("button", { onclick }, title));
  });
  const rows = order.map((i) =>
    element(
      "tr",
      { className: data.prefectures[i] === choice.name ? "chosen" : "", onclick: () => choose(data.prefectures[i]) },
      element("td", { className: "text" }, data.prefectures[i]),
      ...MEASURES.map((measure, m) => element("td", {}, formatted(columns[m + 1][i], measure))),
    ),
  );
  $("side-by-side").tHead.rows[0].replaceChildren(...headings);
  $("side-by-side").tBodies[0].replaceChildren(...rows);
}

function drawMap(choice, choose) {
  const measure = MEASURES[$("measure").selectedIndex];
  const values = measure.values(choice);
  const known = values.filter((value) => value !== null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [null, null];
  const tiles = data.prefectures.map((name, i) => {
    const share = (values[i] - low) / (high - low || 1);
    const mix = (light, dark) => Math.round(light + share * (dark - light));
    const text = formatted(values[i], measure);
    const properties = { title: `${name}: ${text}`, className: name === choice.name ? "chosen" : "" };
    const tile = element("button", { ...properties, onclick: () => choose(name) }, name, element("b", {}, text));
    Object.assign(tile.style, {
      gridArea: data.tiles[i].join(" / "),
      background: values[i] === null ? "#eeeeee" : `rgb(${mix(232, 8)} ${mix(241, 64)} ${mix(250, 129)})`,
      color: values[i] !== null && share > 0.55 ? "#ffffff" : "#111111",
    });
    return tile;
  });
  $("map").replaceChildren(...tiles);
  $("scale").firstElementChild.textContent = formatted(low, measure);
  $("scale").lastElementChild.textContent = formatted(high, measure);
}

function drawComparison(choice, choose, redraw) {
  const run = data.runs[choice.run];
  const explored = data.explorer.prefectures.length;
  $("compared").textContent =
    `${run.label} with ${data.levels[0].label} ${run.method} intervals, ${data.sexes[choice.sex]}, over all horizons. ` +
    "Click a heading to sort, or a prefecture to explore it." +
    (explored < data.prefectures.length ? ` The explorer holds ${explored} of them; report.prefectures adds others.` : "");
  drawTable(choice, choose, redraw);
  if (data.tiles) drawMap(choice, choose);
}
