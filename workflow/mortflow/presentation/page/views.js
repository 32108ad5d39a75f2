// The chosen area's excess deaths and gap by age, and the slope index. views.py describes the arrays.
const [BETTER, WORSE] = ["#0072B2", "#D55E00"];
const deathsText = (value, signed) => {
  if (Number.isNaN(value)) return "–";
  return value.toLocaleString("en", { maximumFractionDigits: 0, signDisplay: signed ? "exceptZero" : "auto" });
};

async function drawExcess({ place, sex }) {
  if (!$("excess-chart")) return;
  const { years } = data.explorer.excess;
  const own = async (part) => (await row(`excess/${part}`, place, sex)) ?? years.map(() => NaN);
  const names = ["observed", "expected", "excess", "lower", "upper", "percent"];
  const columns = await Promise.all(names.map(own));
  const [, , excess, lower, upper] = columns;
  const total = (await Promise.all(names.map((name) => own(`cumulative_${name}`)))).map((values) => values.at(-1));
  const period = [...new Set([years[0], years.at(-1)])].join("–");
  const numbers = [...years.map((year, i) => [year, ...columns.map((values) => values[i])]), [`Total, ${period}`, ...total]];
  const texts = numbers.map(([when, died, due, more, low, high, percent]) => [
    String(when),
    deathsText(died),
    deathsText(due),
    deathsText(more, true),
    Number.isNaN(low) ? "–" : `${deathsText(low, true)} to ${deathsText(high, true)}`,
    Number.isNaN(percent) ? "–" : `${numberText(percent, { digits: 1 }, true)}%`,
  ]);
  const reach = (bound) => bound.map((value, i) => Math.abs(value - excess[i]));
  const bars = {
    type: "bar",
    name: "excess",
    x: years,
    y: excess,
    marker: { color: years.map((_, i) => (lower[i] > 0 ? WORSE : upper[i] < 0 ? BETTER : "#bbbbbb")) },
    error_y: { array: reach(upper), arrayminus: reach(lower), color: INK, thickness: 1.2 },
    hovertext: texts.slice(0, -1).map((cells) => `${cells[3]} (${cells[4]})`),
    hoverinfo: "x+text",
    showlegend: false,
  };
  $("excess-title").textContent = `${PLACES[place]}, ${sexText(sex)}: excess deaths`;
  $("excess-table").tBodies[0].replaceChildren(...texts.slice(0, -1).map((cells) => tableRow(cells, 0)));
  $("excess-table").tFoot.replaceChildren(tableRow(texts.at(-1), 0));
  const [, , , more, bounds, percent] = texts.at(-1);
  const found = total[3] > 0 ? "more people died than expected" : total[4] < 0 ? "fewer people died than expected" : "deaths did not clearly differ from those expected";
  const sum = `in ${period}, ${found}: ${more}, or ${percent} (${data.levels[0].label} interval ${bounds})`;
  $("excess-total").textContent = `${PLACES[place]}, ${sexText(sex)}: ${Number.isNaN(total[2]) ? "no deaths are known in these years" : sum}.`;
  const rows = numbers.map(([when, ...values]) => [PLACES[place], data.allSexes[sex], when, ...values.map((value, i) => rounded(value, names[i] === "percent" ? 1 : 0))]);
  exhibits["excess-chart"] = { note: $("excess-total").textContent, rows: () => [["area", "sex", "year", ...names], ...rows] };
  await plot("excess-chart", [bars], "Year", "Observed less expected deaths", {}, { dtick: Math.ceil(years.length / 10) });
}

// One difference in life expectancy as a bar for each age, or no chart where there are no values.
async function drawByAge(id, values, title, note) {
  $(id).hidden = !values;
  $(`${id}-title`).textContent = title;
  $(`${id}-note`).textContent = note;
  if (!values) return;
  const bars = {
    type: "bar",
    name: "contribution",
    x: data.ageLabels,
    y: values,
    marker: { color: values.map((value) => (value < 0 ? WORSE : BETTER)) },
    showlegend: false,
  };
  const axis = { type: "category", ...(values.length > 30 ? { dtick: 10 } : { dtick: 1, tickangle: -90 }) };
  await plot(id, [bars], "Age", "Years of life expectancy", { hoverformat: `+.${data.explorer.gap.digits}f` }, axis);
}

async function drawGap({ place, sex }) {
  if (!$("change-chart")) return;
  const life = data.explorer.indicators[0];
  const estimate = async (area, at) => numberText((await row(`${life.key}/estimate/value`, area, sex))?.at(at) ?? NaN, life);
  const [whose, now, none] = [`${PLACES[place]}, ${sexText(sex)}`, await estimate(place, -1), "There is no estimate for this area and sex."];
  if ($("gap-chart")) {
    const gap = place === NATION ? null : await row("gap/contribution", place, sex);
    const against = `${capital(life.label)} is ${now} years, against the nation's ${await estimate(NATION, -1)}. Below zero, the area loses more life at that age than the nation does.`;
    const note = gap ? against : place === NATION ? `Choose a ${data.word} to see its gap to the nation.` : none;
    await drawByAge("gap-chart", gap, `${whose}: gap to the nation in ${lastYear}`, note);
  }
  const change = await row("gap/change", place, sex);
  const note = `${capital(life.label)} went from ${await estimate(place, 0)} to ${now} years. Above zero, mortality fell at that age.`;
  await drawByAge("change-chart", change, `${whose}: change from ${data.years[0]} to ${lastYear}`, change ? note : none);
}

async function drawSlope({ indicator: chosen, sex, year }) {
  if (!$("slope-chart")) return;
  // An indicator with several ages has a slope at its first alone.
  const indicator = chosen.cause === null ? data.explorer.indicators.find(({ name }) => name === chosen.name) : chosen;
  const own = (part) => rowIn(data.explorer.arrays, `${indicator.key}/slope/${part}`, 0, sex);
  const index = await own("slope_index");
  $("slope-title").textContent = `Slope index of ${indicator.label}, ${sexText(sex)}`;
  $("slope-chart").hidden = !index;
  $("slope-note").textContent = "There is no slope index of this indicator and sex.";
  if (!index) return;
  const years = index.map((_, i) => data.years[0] + i);
  const [digits, split, colour] = [indicator.digits + 1, data.years.length, data.runs[FIRST_RUN].colour];
  const boundsOf = (key) => Promise.all(["lower", "upper"].map((side) => own(`${side}/${key}`)));
  const traces = [
    ...(await bands(boundsOf, data.estimateColour, years, `.${digits}f`, -Infinity)),
    line("estimate", years.slice(0, split), index.slice(0, split), data.estimateColour),
    line("forecast", years.slice(split), index.slice(split), colour),
  ];
  const [value, low, high] = [index, ...(await boundsOf(data.levels[0].key))].map((values) => [values?.[year - years[0]] ?? NaN]);
  $("slope-note").textContent = `${capital(kindOf(year))} for ${year}: ${figureText({ value, low, high, side: [] }, 0, { ...indicator, digits }, true)}.`;
  await plot("slope-chart", traces, "Year", capital(indicator.unit || "ratio"), { hoverformat: `.${digits}f`, rangemode: "tozero" });
}
