// The regions side by side, in a table that sorts.
const MOST_ROWS = 500;
const alphabet = new Intl.Collator();
const sorting = { column: null, direction: 1 };

async function drawTable(choice) {
  const own = { ...choice, sex: Math.min(choice.sex, data.sexes.length - 1) };
  const run = data.runs[choice.run];
  const scores = (name, factor) => scaled(run.table[name][own.sex], factor).map((value) => value ?? NaN);
  const life = { ...own, indicator: data.explorer.indicators[0] };
  const { label, digits } = life.indicator;
  const [now, then] = [await figuresIn(lastYear, life), await figuresIn(finalYear, life, await forecastingRun(life, 0))];
  const measures = [
    ["MAFE (per 1,000)", 3, scores("mafe", 1000)],
    ["RMSFE (per 1,000)", 2, scores("rmsfe", 1000)],
    ["Coverage (%)", 1, scores("ecp", 100)],
    [`Estimated ${label}, ${lastYear}`, digits, now.value],
    [`Forecast, ${finalYear}`, digits, then.value],
    [`${data.levels[0].label} lower`, digits, then.low],
    [`${data.levels[0].label} upper`, digits, then.high],
  ];
  const order = [...data.prefectures.keys()];
  if (sorting.column !== null) {
    const keys = sorting.column ? measures[sorting.column - 1][2] : data.prefectures;
    const compare = (a, b) => (sorting.column ? a - b : alphabet.compare(a, b));
    order.sort((a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || sorting.direction * compare(keys[a], keys[b]));
  }
  const head = $("side-by-side").tHead.rows[0];
  if (!head.children.length) {
    const titles = [capital(data.word), ...measures.map(([title]) => title)];
    const heading = (title, column) => {
      const onclick = () => {
        Object.assign(sorting, { column, direction: sorting.column === column ? -sorting.direction : 1 });
        redraw();
      };
      return element("th", { className: column ? "" : "text" }, element("button", { onclick }, title));
    };
    head.append(...titles.map(heading));
  }
  [...head.children].forEach((cell, column) => {
    cell.ariaSort = sorting.column === column ? (sorting.direction > 0 ? "ascending" : "descending") : "none";
  });
  const isBeyond = order.indexOf(choice.place) >= MOST_ROWS;
  const rows = [...(isBeyond ? [choice.place] : []), ...order.slice(0, MOST_ROWS)].map((i) =>
    element(
      "tr",
      { className: i === choice.place ? "chosen" : "", onclick: () => choose(i) },
      element("td", { className: "text" }, data.prefectures[i]),
      ...measures.map(([, digits, values]) => element("td", {}, Number.isNaN(values[i]) ? "–" : values[i].toFixed(digits))),
    ),
  );
  $("side-by-side").tBodies[0].replaceChildren(...rows);
  $("compared").textContent =
    `${run.label} with ${data.levels[0].label} ${run.method} intervals, ${sexText(own.sex)}, over all horizons. ` +
    `Click a heading to sort, or a ${data.word} to explore it.` +
    (order.length > MOST_ROWS ? ` The first ${MOST_ROWS} are shown${isBeyond ? ", under the chosen one" : ""}.` : "");
}
