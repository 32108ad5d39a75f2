// The charts. Region names never go through Plotly, which would read markup in them.
const INK = "#222222";
const AGE = "Age (years)";
const DASHES = { solid: "solid", dashed: "dash", dotted: "dot" };
const scaled = (values, factor) => values.map((value) => (value === null ? null : factor * value));
const line = (name, x, y, color, more) => ({ name, x, y, mode: "lines", line: { color, width: 2, ...more } });
const dots = (name, x, y) => ({ name, x, y, mode: "markers", marker: { color: INK, size: 4 } });

function plot(id, traces, xTitle, yTitle, yaxis, more) {
  const axis = (text) => ({ title: { text, standoff: 8 }, gridcolor: "#eeeeee", zerolinecolor: "#bbbbbb", automargin: true });
  const layout = {
    margin: { l: 55, r: 8, t: 8, b: 40 },
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    xaxis: { ...axis(xTitle), zeroline: false, tickformat: "d", ...more },
    yaxis: { ...axis(yTitle), hoverformat: ".3~r", ...yaxis },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", maxheight: 0.5 },
    hovermode: "x unified",
  };
  if (xTitle === AGE) {
    // A group is drawn at its middle, and named when the pointer is on it.
    layout.xaxis.hoverformat = ".1~f";
    layout.xaxis.labelalias = Object.fromEntries(data.ages.map((age, i) => [age, data.ageLabels[i]]).filter(([age, name]) => name !== `${age}`));
  }
  return Plotly.react(id, traces, layout, { responsive: true, displayModeBar: false });
}

// Two traces for each level that the page holds bounds for. `floor` is where a lower bound of 0 is drawn.
async function bands(kind, choice, positions, x, factor, floor = 0) {
  const traces = [];
  for (const { key, label } of data.levels) {
    const [lower, upper] = await Promise.all(
      ["lower", "upper"].map((bound) => row(`${kind}-${bound}/${choice.run}/${key}`, ...positions)),
    );
    if (!lower) continue;
    const colour = data.runs[choice.run].colour;
    const edge = (name, values) => ({
      ...line(name, x, scaled(values, factor).map((value) => Math.max(value, floor)), colour, { width: 0 }),
      legendgroup: key,
      customdata: scaled(values, factor),
    });
    const hover = (bound) => `${label} ${bound}: %{customdata:${kind === "life" ? ".2f" : ".3~r"}}<extra></extra>`;
    traces.push(
      { ...edge(`${label} lower`, lower), showlegend: false, hovertemplate: hover("lower") },
      { ...edge(`${label} band`, upper), fill: "tonexty", fillcolor: `${colour}33`, hovertemplate: hover("upper") },
    );
  }
  return traces;
}

async function drawCurves(choice, place) {
  const run = data.runs[choice.run];
  const past = [place, choice.sex, choice.year - data.years[0]];
  const ahead = [place, choice.sex, choice.year - firstOrigin - 1];
  const [observed, smoothed] = [await row("observed", ...past), await row("smoothed", ...past)];
  const forecast = await row(`forecast/${choice.run}`, ...ahead);
  const shown = [observed, smoothed, forecast].flatMap((values) => values ?? []).filter((value) => value > 0);
  const [floor, ceiling] = [(1000 * Math.min(...shown)) / 4, 2000 * Math.max(...shown)];
  const traces = await bands("forecast", choice, ahead, data.ages, 1000, floor);
  const notes = [];
  if (forecast) {
    const origin = choice.year > lastYear ? lastYear : firstOrigin;
    notes.push(`The forecast is by ${run.label}, from the data up to ${origin}. Its bands are ${run.method} intervals.`);
    if (!data.explorer.arrays[`forecast-lower/${choice.run}/${data.levels.at(-1).key}`]) {
      notes.push("Some of this model's bands are left out to keep the page small; the cubes hold them all.");
    } else if (!traces.length) notes.push("The history is too short to calibrate bands this far ahead.");
    traces.push(line("forecast", data.ages, scaled(forecast, 1000), run.colour));
  } else if (!data.explorer.arrays[`forecast/${choice.run}`]) {
    notes.push("This model's curves are left out to keep the page small; the cubes hold them.");
  } else notes.push(`This page has no forecast of ${choice.year}. Forecasts begin in ${firstOrigin + 1}.`);
  if (smoothed) traces.push(line("smoothed", data.ages, scaled(smoothed, 1000), "#555555", { width: 1.5 }));
  if (observed) traces.push(dots("observed", data.ages, scaled(observed, 1000)));
  if (observed?.includes(0)) notes.push("Ages with no deaths have no dot.");
  const range = shown.length ? [Math.log10(floor), Math.log10(ceiling)] : undefined;
  $("curve-note").textContent = notes.join(" ");
  await plot("curves", traces, AGE, "Deaths per 1,000 (log scale)", { type: "log", dtick: 1, range });
  await drawParts(choice, place, smoothed ?? forecast, smoothed ? "smoothed" : "forecast");
}

async function drawParts(choice, place, curve, curveName) {
  const logs = async (...where) => (await row(...where)).map(Math.log);
  const grand = await logs("grand_effect");
  const parts = {
    prefecture: await logs("prefecture_effect", place),
    sex: await logs("sex_effect", choice.sex),
    interaction: await logs("interaction", place, choice.sex),
  };
  const traces = [line("grand effect", data.ages, grand, INK)];
  if (curve) {
    const effects = [grand, ...Object.values(parts)];
    parts.trend = curve.map((rate, age) => effects.reduce((rest, effect) => rest - effect[age], Math.log(rate)));
    const colour = curveName === "forecast" ? data.runs[choice.run].colour : "#999999";
    traces.push(line(`${curveName}, ${choice.year}`, data.ages, curve.map(Math.log), colour));
  }
  const lines = Object.entries(parts).map(([name, values], i) => line(name, data.ages, values, data.series[i]));
  await plot("grand", traces, AGE, "ln(deaths per person-year)", { hoverformat: ".3f" });
  await plot("parts", lines, AGE, "Effect on ln(rate)", { hoverformat: ".3f" });
}

async function drawLife(choice, place) {
  const future = Array.from({ length: data.horizon }, (_, step) => lastYear + 1 + step);
  const traces = await bands("life", choice, [place, choice.sex], future, 1);
  const forecast = await row(`life/${choice.run}`, place, choice.sex);
  if (forecast) traces.push(line("forecast", future, forecast, data.runs[choice.run].colour));
  traces.push(dots("observed", data.years, await row("life", place, choice.sex)));
  await plot("life", traces, "Year", "Years", { hoverformat: ".2f" });
}

async function drawAccuracy(choice) {
  const chosen = data.runs[choice.run];
  const horizons = chosen.mafe[0].map((_, step) => step + 1);
  const marked = (trace) => ({ ...trace, mode: "lines+markers", marker: { size: 4 } });
  const errors = data.runs.map((run) =>
    line(run.label, horizons, scaled(run.mafe[choice.sex], 1000), run.colour, {
      dash: DASHES[run.dash],
      width: run === chosen ? 4 : 1.5,
    }),
  );
  const coverages = Object.entries(chosen.ecp).map(([method, bySex]) =>
    marked(line(method, horizons, scaled(bySex[choice.sex], 100), data.methodColours[method])),
  );
  coverages.push(line("nominal", horizons, horizons.map(() => 100 * data.level), INK, { dash: "dot", width: 1 }));
  const all = errors.flatMap((trace) => trace.y).sort((a, b) => a - b);
  const inView = all.filter((error) => error <= data.breakdown * all[all.length >> 1]);
  const range = inView.length < all.length ? [0.9 * inView[0], 1.05 * inView.at(-1)] : undefined;
  $("errors-title").textContent = `Mean absolute error, ${data.sexes[choice.sex]}${range ? " (cut off above)" : ""}`;
  $("coverage-title").textContent = `Coverage of the ${data.levels[0].label} intervals of ${chosen.label}, ${data.sexes[choice.sex]}`;
  await plot("errors", errors.map(marked), "Horizon (years)", "Deaths per 1,000", { range }, { dtick: 1 });
  await plot("coverage", coverages, "Horizon (years)", "Coverage (%)", {}, { dtick: 1 });
}
