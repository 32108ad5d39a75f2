// The charts. Region names never go through Plotly, which would read markup in them.
const INK = "#222222";
const AGE = "Age (years)";
const DASHES = { solid: "solid", dashed: "dash", dotted: "dot" };
const plainText = (text) => text.replace(/[<>&]/g, " ");
const scaled = (values, factor) => values.map((value) => (value === null ? null : factor * value));
const line = (name, x, y, color, more) => ({ name, x, y, mode: "lines", line: { color, width: 2, ...more } });
const dots = (name, x, y) => ({ name, x, y, mode: "markers", marker: { color: INK, size: 4 } });

async function plot(id, traces, xTitle, yTitle, yaxis, more, hovermode = "x unified") {
  const axis = (text) => ({ title: { text, standoff: 8 }, gridcolor: "#eeeeee", zerolinecolor: "#bbbbbb", automargin: true, fixedrange: true });
  const layout = {
    margin: { l: 55, r: 8, t: 8, b: 40 },
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    xaxis: { ...axis(xTitle), zeroline: false, tickformat: "d", ...more },
    yaxis: { ...axis(yTitle), hoverformat: ".3~r", ...yaxis },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", maxheight: 0.5 },
    hovermode,
    dragmode: false, // so that a swipe scrolls the page
  };
  if (xTitle === AGE) {
    // A group is drawn at its middle, and named when the pointer is on it.
    layout.xaxis.hoverformat = ".1~f";
    layout.xaxis.labelalias = Object.fromEntries(data.ages.map((age, i) => [age, data.ageLabels[i]]).filter(([age, name]) => name !== `${age}`));
  }
  const chart = await Plotly.react(id, traces, { ...layout, width: $(id).clientWidth || undefined }, { displayModeBar: false });
  // With this a chart shrinks to fit the paper.
  for (const layer of chart.querySelectorAll(".main-svg")) layer.setAttribute("viewBox", `0 0 ${layer.getAttribute("width")} ${layer.getAttribute("height")}`);
}

// Two traces for each level that `boundsOf` has bounds for. `floor` is where a lower bound of 0 is drawn.
async function bands(boundsOf, colour, x, format, floor = 0) {
  const traces = [];
  for (const { key, label } of data.levels) {
    const [lower, upper] = await boundsOf(key);
    if (!lower) continue;
    const edge = (name, values, bound) => ({
      ...line(name, x, values.map((value) => Math.max(value, floor)), colour, { width: 0 }),
      legendgroup: key,
      customdata: values,
      hovertemplate: `${label} ${bound}: %{customdata:${format}}<extra></extra>`,
    });
    traces.push(
      { ...edge(`${label} lower`, lower, "lower"), showlegend: false },
      { ...edge(`${label} band`, upper, "upper"), fill: "tonexty", fillcolor: `${colour}33` },
    );
  }
  return traces;
}

async function drawCurves(choice) {
  const { sex, year } = choice;
  const curves = await curvesOf(choice.place);
  const { arrays, prefix, curveRow, step } = curves;
  const curve = (...where) => rowIn(arrays, ...where);
  const run = data.runs[choice.run];
  const origin = year > lastYear ? lastYear : choice.origin;
  const [past, ahead] = [data.years[0], origin + 1].map((first) => [curveRow, sex, year - first]);
  const [observed, smoothed] = [await curve(`${prefix}observed`, ...past), await curve(`${prefix}smoothed`, ...past)];
  const stored = (side) => `${prefix}forecast${side}/${choice.run}/${origin}`;
  const forecast = await curve(stored(""), ...ahead);
  const shown = [observed, smoothed, forecast].flatMap((values) => values ?? []).filter((value) => value > 0);
  const [floor, ceiling] = [(1000 * Math.min(...shown)) / 4, 2000 * Math.max(...shown)];
  const bound = async (side, key) => (await curve(`${stored(side)}/${key}`, ...ahead))?.map((ratio, age) => 1000 * ratio * forecast[age]);
  const traces = await bands((key) => Promise.all([bound("-lower", key), bound("-upper", key)]), run.colour, data.ages, ".3~r", floor);
  const notes = choice.standsIn ? [`A ${data.word} has curves by age for single sexes only, so this one is ${sexText(sex)}.`] : [];
  if (curveRow < 0) {
    notes.push(`This page holds the curves of ${data.explorer.rows.length} ${data.words}. report.prefectures adds others.`);
  } else if (forecast) {
    notes.push(`The forecast is by ${run.label}, from the data up to ${origin}.`);
    if (prefix) notes.push(traces.length ? "Its bands are for the underlying rates." : "");
    else if (!arrays[`${stored("-lower")}/${data.levels.at(-1).key}`]) {
      notes.push(`Its bands are ${run.method} intervals. Some are left out to keep the page small; the cubes hold them all.`);
    } else notes.push(traces.length ? `Its bands are ${run.method} intervals, for observed rates.` : "The history is too short to calibrate bands this far ahead.");
    traces.push(line("forecast", data.ages, scaled(forecast, 1000), run.colour));
  } else if (!run.forecasts) {
    notes.push(`No forecast by ${run.label} is drawn here. It is only backtested in this report.`);
  } else if (!arrays[`${prefix}forecast/${choice.run}/${lastYear}`]) {
    notes.push("This model's curves are left out to keep the page small; the cubes hold them.");
  } else if (!prefix && arrays !== data.explorer.arrays) {
    const { length } = data.explorer.rows;
    notes.push(`The backtest's forecasts are drawn for ${length} ${length === 1 ? data.word : data.words} alone. report.prefectures chooses them.`);
  } else notes.push(prefix ? "Totals are not backtested." : `The forecast from ${origin} does not include ${year}.`);
  if (smoothed) traces.push(line("smoothed", data.ages, scaled(smoothed, 1000), "#555555", { width: 1.5 }));
  if (observed) traces.push(dots("observed", data.ages, scaled(observed, 1000)));
  if (observed?.includes(0)) notes.push("Ages with no deaths have no dot.");
  if (step > 1e-3) notes.push(`Rates are rounded by up to ${50 * step}% here.`);
  const range = shown.length ? [Math.log10(floor), Math.log10(ceiling)] : undefined;
  $("curve-note").textContent = notes.join(" ");
  await plot("curves", traces, AGE, "Deaths per 1,000 (log scale)", { type: "log", dtick: 1, range });
  await drawParts({ ...choice, ...curves }, smoothed ?? forecast, smoothed ? "smoothed" : "forecast");
}

async function drawParts({ arrays, prefix, curveRow, sex, run, year }, curve, curveName) {
  const logs = async (...where) => (await rowIn(arrays, ...where)).map(Math.log);
  const grand = await logs("grand_effect");
  const traces = [line("grand effect", data.ages, grand, INK)];
  const parts = new Map();
  if (!prefix && curveRow >= 0) {
    parts.set(plainText(data.word), await logs("prefecture_effect", curveRow));
    parts.set("sex", await logs("sex_effect", sex)).set("interaction", await logs("interaction", curveRow, sex));
    const effects = [grand, ...parts.values()];
    if (curve) parts.set("trend", curve.map((rate, age) => effects.reduce((rest, effect) => rest - effect[age], Math.log(rate))));
  }
  const colour = curveName === "forecast" ? data.runs[run].colour : "#999999";
  if (curve) traces.push(line(`${curveName}, ${year}`, data.ages, curve.map(Math.log), colour));
  const lines = [...parts].map(([name, values], i) => line(name, data.ages, values, data.series[i]));
  $("grand-title").textContent = `${$("explored").textContent}: the curve is the grand effect…`;
  $("parts-title").textContent = `${$("explored").textContent}: …plus these parts`;
  await plot("grand", traces, AGE, "ln(deaths per person-year)", { hoverformat: ".3f" });
  $("parts").hidden = !lines.length;
  if (!lines.length) $("parts-title").textContent = "Only a region's curve is split into parts.";
  await plot("parts", lines, AGE, "Effect on ln(rate)", { hoverformat: ".3f" });
}

// An area's direct values, with what a reader should know of them.
async function directDots({ indicator, place, sex }) {
  const [values, reasons] = await Promise.all(["value", "note"].map((part) => row(`${indicator.key}/direct/${part}`, place, sex)));
  const withheld = (reasons ?? []).filter(Boolean).map((reason) => data.withheld[reason]);
  const notes = values ? [`Dots are direct values: ${data.kinds.direct}.`] : [];
  if (values && indicator.name === "life_expectancy") notes.push("They close the oldest ages more simply than the model, which can shift them all a little.");
  if (withheld.length) notes.push(`In ${withheld.length} of the ${reasons.length} years the direct value is withheld: ${[...new Set(withheld)].join("; ")}.`);
  return { traces: values ? [dots("direct", data.years, values)] : [], notes };
}

// Without counts: the life tables of the observed rates, with those apart in which smoothed rates stand in.
async function observedDots({ indicator, place, sex }) {
  const [values, smoothed] = await Promise.all(["value", "smoothed"].map((part) => row(`${indicator.key}/observed/${part}`, place, sex)));
  const only = (isSmoothed) => (values ?? []).map((value, i) => ((smoothed?.[i] === 1) === isSmoothed ? value : NaN));
  const hollow = { ...dots("smoothed, wholly or in part", data.years, only(true)), marker: { color: INK, size: 5, symbol: "circle-open" } };
  const traces = [dots("observed rates", data.years, only(false)), hollow].filter((trace) => trace.y.some(Number.isFinite));
  const notes = [data.noDirect];
  if (values) notes.push("Dots are from the life tables of each year's rates.");
  if (traces.includes(hollow)) notes.push("In a hollow one, smoothed rates stand in for some that are missing or unusable.");
  return { traces, notes };
}

// All that is to be said against one area's chart.
async function courseDoubts({ indicator, place, sex }) {
  const contradicted = await row(`${indicator.key}/estimate/contradicted`, place, sex);
  const years = data.years.filter((_, i) => contradicted?.[i] === 1);
  const isNamed = ({ areas, finding }) => areas.includes(place) || (indicator.cause !== null && finding.includes(causeName(indicator.cause)));
  const counted = years.length ? [`The deaths counted here contradict the estimates for ${years.join(", ")}.`] : [];
  return [...counted, ...data.cautions.filter(isNamed).map(({ finding }) => finding)];
}

async function drawCourse(choice) {
  const { indicator, place, sex, year } = choice;
  const run = choice.forecaster;
  const future = Array.from({ length: data.horizon }, (_, step) => lastYear + 1 + step);
  const [colour, widest, format] = [data.runs[run].colour, data.levels[0], `.${indicator.digits}f`];
  const own = (source, part, area = place) => row(`${indicator.key}/${source}/${part}`, area, sex);
  const boundsOf = (source) => (key) => Promise.all(["low", "high"].map((side) => own(source, `${side}/${key}`)));
  const past = await bands(boundsOf("estimate"), data.estimateColour, data.years, format);
  const ahead = await bands(boundsOf(run), colour, future, format);
  const traces = [...past.map((trace) => ({ ...trace, name: `estimate, ${trace.name}`, showlegend: false })), ...ahead];
  for (const side of ["low", "high"]) {
    const values = await own(run, `observed_${side}`);
    const trace = line(`${widest.label} of direct values to come${side === "low" ? "" : ", upper"}`, future, values, colour, { width: 1, dash: "dot" });
    if (values) traces.push({ ...trace, legendgroup: "observed bounds", showlegend: side === "low" });
  }
  const direct = await (data.noDirect ? observedDots : directDots)(choice);
  const [estimate, forecast] = [await own("estimate", "value"), await own(run, "value")];
  if (estimate && forecast) {
    const join = line("join", [lastYear, lastYear + 1], [estimate.at(-1), forecast[0]], colour);
    traces.push({ ...join, showlegend: false, hoverinfo: "skip" });
  }
  if (NATION !== null && place !== NATION && data.prefectures.length > 1) {
    const [before, after] = [await own("estimate", "value", NATION), await own(run, "value", NATION)];
    const values = [...(before ?? data.years.map(() => NaN)), ...(after ?? [])];
    traces.push(line("nation", [...data.years, ...future], values, "#777777", { width: 1.2, dash: "dash" }));
  }
  if (estimate) traces.push(line("estimate", data.years, estimate, data.estimateColour));
  if (forecast) traces.push(line("forecast", future, forecast, colour));
  traces.push(...direct.traces);

  const figures = await figuresIn(year, choice);
  const notes = [`${capital(kindOf(year))} for ${year}: ${figureText(figures, place, indicator)}.`];
  if (run === FIRST_RUN || year <= lastYear) {
    const until = year <= lastYear ? lastYear : finalYear;
    const change = await figuresIn(until, choice, true);
    if (Number.isFinite(change.value[place])) notes.push(`Change from ${data.since} to ${until}: ${figureText(change, place, indicator)}.`);
    if (change.oddBase[place] === 1) notes.push(ODD_BASE);
  }
  if (forecast) notes.push(`The forecast is by ${data.runs[run].label}.`);
  notes.push(data.hasPaths || !ahead.length ? "The bands are for the underlying value." : "The estimates' bands are for the underlying value, and the forecast's for direct values.");
  $("life-note").textContent = [...notes, ...direct.notes].join(" ");
  const [doubts, general] = [await courseDoubts(choice), generalCautions(choice)];
  $("life-caution").hidden = !doubts.length && !general.length;
  $("life-caution").replaceChildren(`${doubts.join(" ")} `, general.length ? element("a", { href: "#cautions" }, "Mind the cautions for all areas.") : "");
  const kind = `${data.noDirect ? "observed" : "direct"} values, estimates, and the forecast by ${data.runs[run].label}`;
  exhibits.life = { kind, note: [...new Set([...doubts, ...general])].join(" ") };
  await plot("life", traces, "Year", capital(indicator.unit || "ratio"), { hoverformat: format });
}

async function drawAccuracy(choice) {
  const chosen = data.runs[choice.run];
  const horizons = chosen.mafe[0].map((_, step) => step + 1);
  const marked = (trace) => ({ ...trace, mode: "lines+markers", marker: { size: 4 } });
  const errors = data.runs.map((run) =>
    line(run.label, horizons, scaled(ofSex(run.mafe, choice.sex), 1000), run.colour, {
      dash: DASHES[run.dash],
      width: run === chosen ? 4 : 1.5,
    }),
  );
  const coverages = Object.entries(chosen.ecp).map(([method, bySex]) =>
    marked(line(method, horizons, scaled(ofSex(bySex, choice.sex), 100), data.methodColours[method])),
  );
  coverages.push(line("nominal", horizons, horizons.map(() => 100 * data.level), INK, { dash: "dot", width: 1 }));
  const all = errors.flatMap((trace) => trace.y).sort((a, b) => a - b);
  const inView = all.filter((error) => error <= data.breakdown * all[all.length >> 1]);
  const range = inView.length < all.length ? [0.9 * inView[0], 1.05 * inView.at(-1)] : undefined;
  $("errors-title").textContent = `Mean absolute error, ${scoredSex(choice.sex)}${range ? " (cut off above)" : ""}`;
  $("coverage-title").textContent = `Coverage of the ${data.levels[0].label} intervals of ${chosen.label}, ${scoredSex(choice.sex)}`;
  await plot("errors", errors.map(marked), "Horizon (years)", "Deaths per 1,000", { range }, { dtick: 1 });
  await plot("coverage", coverages, "Horizon (years)", "Coverage (%)", {}, { dtick: 1 });
}
