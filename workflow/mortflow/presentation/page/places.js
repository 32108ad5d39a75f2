// The regions at a glance: their ranking, and what the map shows.
const ROW = 17;
const MOST_DOTS = 400;
const PRINTED_AT_EACH_END = 5;
let ranked = [];

// One list of places, on the scale `x` that the regions and the totals share.
function drawRows(chart, rows, figures, choice, text, format, x) {
  const { value, low, high, side, colour, isChange } = figures;
  const width = chart.clientWidth;
  const drawn = rows.map((i, row) => {
    const name = PLACES[i];
    const own = { id: `dot-${i}`, role: "option", "aria-selected": i === choice.place, "data-place": i };
    const bounds = boundsText(low[i], high[i], choice.indicator, isChange, isChange ? " to " : "–");
    return shape(
      "g",
      { ...own, class: i === choice.place ? "chosen" : "", transform: `translate(0 ${ROW * (row + 0.5)})` },
      shape("title", {}, text(i)),
      shape("rect", { y: -ROW / 2, width, height: ROW, fill: "transparent" }),
      shape("text", { x: 3, y: 4 }, flagged(i, figures, name.length > 24 ? `${name.slice(0, 14)}…${name.slice(-9)}` : name)),
      bounds ? shape("line", { x1: x(low[i]), x2: x(high[i]), stroke: colour, "stroke-width": 3, opacity: 0.35 }) : "",
      shape("circle", { cx: x(value[i]), r: 3, fill: colour }),
      shape("text", { class: "mark", x: x.end + 8, y: 4 }, MARKS[side[i]] ?? ""),
      shape("text", { x: x.end + 50, y: 4, "text-anchor": "end", "font-weight": 600 }, format(value[i])),
      shape("text", { x: x.end + 56, y: 4, fill: "#5a5a5a" }, bounds),
    );
  });
  const at = x(isChange ? 0 : value[NATION]);
  const nation = { x1: at, x2: at, y2: ROW * rows.length, stroke: "#777", "stroke-dasharray": "2 3", "pointer-events": "none" };
  chart.setAttribute("height", ROW * rows.length);
  chart.setAttribute("aria-activedescendant", `dot-${choice.place}`);
  chart.replaceChildren(...drawn, Number.isFinite(at) ? shape("line", nation) : "");
}

// Brings a newly chosen place into view. The page opens on the top of the ranking.
function scrollToChosen(chart, rows, place) {
  const [box, top] = [chart.parentElement, ROW * rows.indexOf(place)];
  const isHidden = top < box.scrollTop || top > box.scrollTop + box.clientHeight - ROW;
  if (top >= 0 && isHidden && chart.dataset.chosen) box.scrollTop = top - box.clientHeight / 2;
  chart.dataset.chosen = place;
}

function drawDots(figures, choice, text, format) {
  const { value, low, high } = figures;
  const stride = (all) => Math.ceil(all.length / MOST_DOTS);
  const everyTotal = [...PLACES.keys()].filter((i) => i >= FIRST_TOTAL && Number.isFinite(value[i]));
  everyTotal.sort((a, b) => (b === NATION) - (a === NATION) || value[b] - value[a]);
  const [regions, totals] = [ranked, everyTotal].map((all) => all.filter((i, rank) => rank % stride(all) === 0 || i === choice.place));
  const ends = [...regions, ...totals].flatMap((i) => [value[i], low[i], high[i], figures.isChange ? 0 : NaN]).filter(Number.isFinite);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const [left, end] = [150, $("dots").clientWidth - (figures.isChange ? 135 : 122)];
  const x = Object.assign((own) => left + ((own - least) / (most - least || 1)) * (end - left), { end });
  for (const [chart, rows] of [[$("dots"), regions], [$("total-dots"), totals]]) {
    chart.parentElement.hidden = chart.id !== "dots" && !rows.length;
    drawRows(chart, rows, figures, choice, text, format, x);
    scrollToChosen(chart, rows, choice.place);
  }
  const ofGroups = stride(everyTotal) > 1 ? `, and one group in ${stride(everyTotal)}` : "";
  return stride(ranked) > 1 ? `The dot plot shows one in ${stride(ranked)}${ofGroups}. Its CSV has all.` : "";
}

// On paper, where nothing scrolls: the nation, the two ends of the ranking and the chosen place.
function drawPrintedRanking(figures, { place, indicator }) {
  const isPrinted = (i, rank) => i === place || Math.min(rank, ranked.length - 1 - rank) < PRINTED_AT_EACH_END;
  const regions = ranked.filter(isPrinted);
  const totals = [...new Set([NATION, place])].filter((i) => i !== null && i >= FIRST_TOTAL);
  const cells = (i) => [i < FIRST_TOTAL ? String(ranked.indexOf(i) + 1) : "", flagged(i, figures), figureText(figures, i, indicator)];
  $("printed-ranking").tBodies[0].replaceChildren(...[...totals, ...regions].map((i) => tableRow(cells(i), 3, { className: i === place ? "chosen" : "" })));
  $("printed-ranking").caption.textContent = `Ranked from the highest: ${regions.length} of the ${ranked.length} ${data.words}.`;
}

function placesNotes(figures, { indicator, year }) {
  const { value, low, side, isChange } = figures;
  const count = (wanted) => ranked.filter((i) => side[i] === wanted).length;
  const [up, down] = [aside("▲", verdict(indicator, 1)), aside("▼", verdict(indicator, -1))];
  const notes = [];
  if (ranked.some((i) => Number.isFinite(low[i]))) {
    const target = year <= lastYear || data.hasPaths ? "underlying" : "direct";
    notes.push(`Intervals are ${data.levels[0].label} ones, for the ${target} value.`);
  }
  if (isChange && !ranked.length) notes.push("This change is not available, since the forecast has no paths.");
  else if (isChange && ranked.length > 1) notes.push(`Of the ${ranked.length} ${data.words}, it clearly rises in ${count(1)}${up} and falls in ${count(-1)}${down}. The dotted line is no change.`);
  else if (Number.isFinite(value[NATION])) notes.push("The dotted line is the nation.");
  if (!isChange && ranked.length > 1 && ranked.some((i) => Number.isFinite(side[i]))) {
    notes.push(`Of the ${ranked.length} ${data.words}, ${count(1)} are above it${up} and ${count(-1)} below${down}.`, data.markMeaning);
    if (year > lastYear) notes.push("A marked bar can cross the line, since an area shares most of its uncertainty with the nation.");
  }
  if (ranked.some((i) => doubtsOf(i, figures).length)) notes.push("* A caution names the area, or its own counts contradict the estimate" + (isChange ? `, or ${data.since} stands out there.` : "."));
  return [...notes, "The order of neighbours in the ranking says little."];
}

function placesRows(figures, { indicator, sex, year }) {
  const { value, low, high } = figures;
  const { label } = data.levels[0];
  const cells = (i) => [PLACES[i], data.allSexes[sex], year, ...[value, low, high].map((own) => rounded(own[i], indicator.digits))];
  const rows = totalsFirst.map((i) => [...cells(i), sideText(figures, i, indicator), doubtsOf(i, figures).join(" ")]);
  return [["area", "sex", "year", "value", `${label} lower`, `${label} upper`, "mark", "caution"], ...rows];
}

function rankingPictures() {
  return [$("total-dots"), $("dots")].filter((chart) => !chart.parentElement.hidden).map((chart) => {
    const size = { width: chart.clientWidth, height: chart.getAttribute("height"), "font-size": 11 };
    const picture = shape("svg", size, ...chart.cloneNode(true).children);
    picture.querySelectorAll("rect").forEach((target) => target.remove());
    return picture;
  });
}

async function drawPlaces(choice) {
  const { indicator, year, isChange } = choice;
  const figures = await figuresIn(year, choice, isChange);
  const { value } = figures;
  ranked = [...data.prefectures.keys()].filter((i) => Number.isFinite(value[i])).sort((a, b) => value[b] - value[a]);
  const format = (own) => numberText(own, indicator, isChange);
  const text = (i) => [`${PLACES[i]}: ${figureText(figures, i, indicator)}`, ...doubtsOf(i, figures)].join("\n");
  const kind = kindOf(year) + (year > lastYear ? ` by ${data.runs[choice.forecaster].label}` : "");
  const what = isChange ? `Change in ${indicator.label} from ${data.since}` : capital(indicator.label);
  const title = `${what}${isChange ? " to the" : ":"} ${kindOf(year)} for ${year}, ${sexText(choice.sex)}`;
  $("places-title").textContent = title;
  $("definition").textContent = indicator.definition;
  $("kind-note").textContent = `${capital(kind)}: ${data.kinds[kindOf(year)]}.`;
  if ($("map")) drawMap(figures, choice, text, format);
  const thinned = drawDots(figures, choice, text, format);
  drawPrintedRanking(figures, choice);
  const note = [...placesNotes(figures, choice), thinned].join(" ").trim();
  $("places-note").textContent = note;
  const about = { title, unit: indicator.unit || "ratio", kind, rows: () => placesRows(figures, choice) };
  const marks = isChange ? "▲ marks a clear rise and ▼ a clear fall" : "▲ marks an area above the nation and ▼ one below";
  const insets = data.outlines?.insets.length ? " Insets have scales of their own." : "";
  const mapNote = `${marks}, where there is room.${insets}${choice.place < FIRST_TOTAL && data.outlines ? ` ${PLACES[choice.place]} is outlined.` : ""}`;
  const withCautions = (text) => [text, ...generalCautions(choice)].join(" ");
  exhibits.dots = { ...about, note: withCautions(note), pictures: rankingPictures };
  exhibits.map = { ...about, note: withCautions(mapNote), pictures: mapPictures };
  if ($("map-note")) $("map-note").textContent = mapNote;
}

// A click chooses a region, and the arrow keys walk along the ranking.
for (const chart of document.querySelectorAll("svg[role=listbox]")) {
  chart.onclick ??= (event) => {
    const place = Number(event.target.closest("[data-place]")?.dataset.place);
    if (place >= 0) choose(place);
  };
  chart.onkeydown = (event) => {
    const move = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, Home: -Infinity, End: Infinity }[event.key];
    if (!move || !ranked.length) return;
    event.preventDefault();
    choose(ranked[Math.min(Math.max(ranked.indexOf(Number($("prefecture").value)) + move, 0), ranked.length - 1)]);
  };
}
