// The chosen area's leading causes, and their part in its life expectancy. views.py describes the arrays.
const causeName = (cause) => data.causes[cause];

function chooseCause(cause) {
  $("cause").selectedIndex = cause + 1;
  redraw();
}

async function drawLeading({ place, sex, indicator }) {
  const [value, low, high, side] = await Promise.all(["value", "low", "high", "side"].map((part) => row(`causes/${part}`, place, sex)));
  const nation = await row("causes/value", NATION, sex);
  const text = (number) => numberText(number, { digits: 1 });
  const order = [...(value ?? []).keys()].sort((a, b) => (causeName(a) === "other") - (causeName(b) === "other") || value[b] - value[a]);
  const cells = (i) => [`${MARKS[Math.round(side?.[i])] ?? ""} ${text(value[i])}`.trim(), boundsText(low[i], high[i], { digits: 1 }), text(nation[i])];
  const causeRow = (i) => tableRow([causeName(i), ...cells(i)], 1, { className: i === indicator.cause ? "chosen" : "", onclick: () => chooseCause(i) });
  $("leading").tBodies[0].replaceChildren(...order.map(causeRow));
  const numbers = (i) => [PLACES[place], data.allSexes[sex], causeName(i), ...[value, low, high, nation].map((own) => rounded(own?.[i], 1))];
  exhibits.leading = { unit: "per 100,000", rows: () => [["area", "sex", "cause", "value", "lower", "upper", "nation"], ...order.map(numbers)] };
  const [here, everywhere] = await Promise.all([place, NATION].map((area) => row("illDefined/ill_defined_share", area, sex)));
  const percent = ([share]) => `${(100 * share).toFixed(1)}%`;
  const unclear = here ? ` In ${data.explorer.illDefined.years}, ${percent(here)} of its deaths were ill-defined${place === NATION ? "" : `, against the nation's ${percent(everywhere)}`}.` : "";
  $("leading-title").textContent = `${PLACES[place]}, ${sexText(sex)}: leading causes in ${lastYear}`;
  $("leading-note").textContent = `Estimated age-standardised deaths per 100,000. ▲ is above the nation and ▼ below. Click a cause to choose it above.${unclear}`;
}

async function drawCauseGap({ place, sex }) {
  const isChange = place === NATION || data.prefectures.length === 1;
  const values = await row(`causeGap/${isChange ? "change" : "contribution"}_of_cause`, place, sex);
  const what = isChange ? `change in life expectancy from ${data.years[0]} to ${lastYear}` : `gap in life expectancy to the nation in ${lastYear}`;
  const meaning = isChange ? "Above zero, deaths from that cause fell." : "Below zero, the area loses more life to that cause than the nation does.";
  $("cause-gap").hidden = !values;
  $("cause-gap-title").textContent = `${PLACES[place]}, ${sexText(sex)}: ${what}, by cause`;
  $("cause-gap-note").textContent = values ? meaning : (data.explorer.causeGap.note ?? "There is no life expectancy to divide.");
  if (!values) return;
  const order = [...values.keys()].sort((a, b) => values[b] - values[a]);
  const bars = {
    type: "bar",
    orientation: "h",
    name: "contribution",
    x: order.map((i) => values[i]),
    y: order.map((i) => plainText(causeName(i))),
    meta: order.map(causeName),
    marker: { color: order.map((i) => (values[i] < 0 ? WORSE : BETTER)) },
    hovertemplate: `%{y}: %{x:+.${data.explorer.causeGap.digits - 1}f}<extra></extra>`,
    showlegend: false,
  };
  await plot("cause-gap", [bars], "Years of life expectancy", "", { type: "category", dtick: 1 }, { tickformat: "", hoverformat: ".2f", zeroline: true }, "closest");
}

async function drawCauses(choice) {
  if ($("leading")) await Promise.all([drawLeading(choice), drawCauseGap(choice)]);
}
