// The regions side by side, in a table that sorts.
const MOST_ROWS = 500;
const COLUMNS = 8;
const alphabet = new Intl.Collator();
const sorting = { column: null, direction: 1 };

// A backtest's scores of one sex. Those of both are the mean of the two.
function ofSex(bySex, sex) {
  return bySex[sex] ?? bySex[0].map((value, i) => (value === null || bySex[1][i] === null ? null : (value + bySex[1][i]) / 2));
}
const scoredSex = (sex) => (sex < data.sexes.length ? sexText(sex) : "mean of the two sexes");

function drawHeadings(titles) {
  const head = $("side-by-side").tHead.rows[0];
  const heading = (_, column) => {
    const onclick = () => {
      Object.assign(sorting, { column, direction: sorting.column === column ? -sorting.direction : 1 });
      redraw();
    };
    return element("th", { className: column ? "" : "text" }, element("button", { onclick }));
  };
  if (!head.children.length) head.append(...titles.map(heading));
  [...head.children].forEach((cell, column) => {
    cell.firstChild.textContent = titles[column];
    cell.ariaSort = sorting.column === column ? (sorting.direction > 0 ? "ascending" : "descending") : "none";
  });
}

async function drawTable(choice) {
  const run = data.runs[choice.run];
  const scores = (name, factor) => scaled(ofSex(run.table[name], choice.sex), factor).map((value) => value ?? NaN);
  const { label, digits } = choice.indicator;
  const [now, then] = [await figuresIn(lastYear, choice), await figuresIn(finalYear, choice)];
  const measures = [
    ["Mean error in rates (per 1,000)", 3, scores("mafe", 1000)],
    ["Root mean square error (per 1,000)", 2, scores("rmsfe", 1000)],
    ["Bounds held (%)", 1, scores("ecp", 100)],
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
  const titles = [capital(data.word), ...measures.map(([title]) => title)];
  drawHeadings(titles);
  const isBeyond = order.indexOf(choice.place) >= MOST_ROWS;
  const rows = [...(isBeyond ? [choice.place] : []), ...order.slice(0, MOST_ROWS)].map((i) =>
    element(
      "tr",
      { className: i === choice.place ? "chosen" : "", onclick: () => choose(i) },
      element("td", { className: "text" }, flagged(i, now)),
      ...measures.map(([, digits, values]) => element("td", {}, numberText(values[i], { digits }))),
    ),
  );
  $("side-by-side").tBodies[0].replaceChildren(...rows);
  const note =
    `The estimates and the forecast by ${data.runs[choice.forecaster].label} are of ${sexText(choice.sex)}. ` +
    `The errors and the ${data.levels[0].label} bounds are those of ${run.label} on past years (${scoredSex(choice.sex)}).`;
  const cut = order.length > MOST_ROWS ? ` The first ${MOST_ROWS} are shown${isBeyond ? ", under the chosen one" : ""}. The download has all.` : "";
  $("compared").textContent = `${note} Click a heading to sort, or a ${data.word} to explore it.${cut}`;
  const cells = (i) => [PLACES[i], ...measures.map(([, digits, values]) => rounded(values[i], digits)), doubtsOf(i, now).join(" ")];
  exhibits["side-by-side"] = { note, rows: () => [[...titles, "caution"], ...order.map(cells)] };
}
