// The controls, which hold the one state of all views. Drawings queue up, so that a slow one cannot overwrite a later one.
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const MOST_LISTED = parts ? 200 : Infinity;
let drawing = Promise.resolve();
let requested = 0;
let plotly;
let names;
let beforeSearch = null;
let sliding = null; // the control that is being typed in or dragged

// A browser takes seconds over a list of all places of a large study. There, the search says which are listed.
function offer(places) {
  const option = (place) => new Option(PLACES[place], place);
  const listed = places.slice(0, MOST_LISTED);
  const totals = listed.filter((place) => place >= FIRST_TOTAL).map(option);
  const regions = listed.filter((place) => place < FIRST_TOTAL).map(option);
  $("prefecture").replaceChildren(totals.length ? element("optgroup", { label: "Totals" }, ...totals) : "", ...regions);
  if (listed.length < PLACES.length) $("prefecture").append(element("option", { disabled: true }, "Search for others"));
  $("names").replaceChildren(...listed.map((place) => new Option(PLACES[place])));
}

function select(place) {
  if (!$("prefecture").querySelector(`option[value="${place}"]`)) $("prefecture").prepend(new Option(PLACES[place], place));
  $("prefecture").value = place;
}

function choose(place) {
  select(place);
  view.centre = null;
  redraw();
}

// Each measure once, whether it is of all causes, of single ones, or of both.
const MEASURES = [...new Map(data.explorer.indicators.map((series) => [series.measure, series])).values()];
const seriesOf = ({ measure }, cause) => data.explorer.indicators.find((series) => series.measure === measure && series.cause === cause);

// A cause has no life expectancy, so choosing one moves to the first indicator that it has.
function chosenSeries() {
  const cause = $("cause").selectedIndex > 0 ? $("cause").selectedIndex - 1 : null;
  const available = MEASURES.map((measure) => seriesOf(measure, cause));
  if (!available.some(Boolean)) {
    $("cause").selectedIndex = 0; // The page had no room for the causes.
    return chosenSeries();
  }
  available.forEach((series, i) => ($("indicator").options[i].disabled = !series));
  if (!available[$("indicator").selectedIndex]) $("indicator").selectedIndex = available.findIndex(Boolean);
  const series = available[$("indicator").selectedIndex];
  return cause === null ? series : { ...series, label: `${series.label}, ${causeName(cause)}` };
}

function chosen() {
  return {
    place: Number($("prefecture").value),
    indicator: chosenSeries(),
    sex: $("sex").selectedIndex,
    run: $("model").selectedIndex,
    year: Number($("year").value),
    origin: Number($("origin").value),
    isChange: $("shown").selectedIndex === 1,
  };
}

// Where the chosen model has no such forecast, all views show the first one's, and say so.
async function withForecaster(choice) {
  const forecaster = choice.isChange ? FIRST_RUN : await forecastingRun(choice);
  const [wanted, shown] = [choice.run, forecaster].map((run) => data.runs[run].label);
  const lacking = choice.isChange ? "no change with bounds" : `no forecast of ${choice.indicator.label} for ${sexText(choice.sex)}`;
  $("model-note").hidden = forecaster === choice.run;
  $("model-note").textContent = `This report has ${lacking} by ${wanted}, so the map, the ranking, the chart and the table show that by ${shown}.`;
  return { ...choice, forecaster };
}

async function draw(state) {
  const choice = await withForecaster(state);
  // Only totals have curves of both sexes together.
  const ofCurves = choice.place >= FIRST_TOTAL || choice.sex < data.sexes.length ? choice : { ...choice, sex: 0, standsIn: true };
  $("profile").textContent = `A profile of ${PLACES[choice.place]}, ${sexText(choice.sex)}`;
  $("year-shown").textContent = `${choice.year}, ${kindOf(choice.year)}`;
  $("explored").textContent = `${PLACES[choice.place]}, ${sexText(ofCurves.sex)}, ${choice.year}`;
  $("life-title").textContent = `${PLACES[choice.place]}, ${sexText(choice.sex)}: ${choice.indicator.label}`;
  // The map does not wait for the charts' library.
  await drawPlaces(choice);
  plotly ??= inflate($("plotly").textContent).then((code) => {
    document.head.append(element("script", {}, new TextDecoder().decode(code)));
  });
  await plotly;
  await Promise.all([drawCourse(choice), drawCauses(choice), drawExcess(choice), drawGap(choice), drawSlope(choice)]);
  await Promise.all([drawCurves(ofCurves), drawAccuracy(choice), drawTable(choice)]);
}

function redraw(continues = false) {
  const request = ++requested;
  writeAddress(continues);
  if (chosen().place !== Number($("no-match").dataset.place)) $("no-match").hidden = true;
  document.body.ariaBusy = "true";
  drawing = drawing.then(async () => {
    if (request < requested) return;
    try {
      await draw(chosen());
      if (parts) $("missing").hidden = true;
    } catch (error) {
      // To throw would end the queue, and with it every later drawing.
      if (!(error instanceof MissingPart)) reportError(error);
      else Object.assign($("missing"), { textContent: error.message, hidden: false }).scrollIntoView({ block: "center" });
    }
    document.body.ariaBusy = String(request < requested);
  });
}

const span = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => String(first + i));
const options = (texts) => texts.map((text) => new Option(text));
const everyPlace = [...PLACES.keys()];
const totalsFirst = [...(NATION === null ? [] : [NATION]), ...everyPlace.slice(FIRST_TOTAL, -1), ...everyPlace.slice(0, FIRST_TOTAL)];
$("sex").append(...options(data.allSexes));
$("indicator").append(...options(MEASURES.map(({ label }) => label)));
$("cause").append(...options(["all causes", ...data.causes]));
$("model").append(...options(data.runs.map((run) => run.label)));
$("origin").append(...options(span(firstOrigin, lastYear - 1)));

// A change has bounds up to the last observed year and the last forecast one.
function offerYears() {
  const [year, isChange] = [Number($("year").value), $("shown").selectedIndex === 1];
  Object.assign($("year"), { min: isChange ? lastYear : data.years[0], max: finalYear, step: isChange ? data.horizon : 1 });
  $("year").value = isChange && year > lastYear ? finalYear : year;
}
$("shown").addEventListener("input", offerYears);
$("prefecture").addEventListener("input", () => (view.centre = null));

// A search that ends without a match leaves the area as it was before the first letter.
$("search").addEventListener("input", () => {
  const wanted = folded($("search").value);
  names ??= PLACES.map(folded);
  beforeSearch ??= chosen().place;
  const tests = [(name) => name === wanted, (name) => name.startsWith(wanted), (name) => name.includes(wanted)];
  const found = [...new Set(tests.flatMap((test) => everyPlace.filter((place) => test(names[place]))))];
  const place = !wanted ? chosen().place : (found[0] ?? beforeSearch);
  $("search").ariaInvalid = !found.length;
  Object.assign($("no-match"), { hidden: found.length > 0, textContent: `No area matches the search. The page still shows ${PLACES[place]}.` });
  $("no-match").dataset.place = place;
  if (PLACES.length > MOST_LISTED) offer(wanted ? found : totalsFirst);
  select(place);
  view.centre = null;
  if (!wanted || names[place] === wanted) beforeSearch = null;
});
$("search").addEventListener("blur", () => (beforeSearch = null));
// In a test year, the curves show a forecast that reaches it.
const testedHorizon = data.runs[0].mafe[0].length;
function followYear() {
  const [origin, year] = [Number($("origin").value), Number($("year").value)];
  const isTested = year > firstOrigin && year <= lastYear;
  if (isTested && (year <= origin || year > origin + testedHorizon)) $("origin").value = Math.max(firstOrigin, year - testedHorizon);
}
$("year").addEventListener("input", followYear);
$("origin").addEventListener("input", () => {
  const [origin, year] = [Number($("origin").value), Number($("year").value)];
  const reach = Math.min(origin + testedHorizon, lastYear);
  if (year <= origin || year > reach) $("year").value = reach;
});
document.addEventListener("input", ({ target }) => {
  redraw(target === sliding);
  sliding = target.tagName === "INPUT" ? target : null;
});
document.addEventListener("change", () => {
  sliding = null;
  redraw();
});
window.addEventListener("resize", () => redraw());
$("whole-ranking").onclick = () => $("whole-ranking").parentElement.classList.add("whole");
// Sections land below the controls, however many lines those take.
new ResizeObserver(([{ target }]) => document.documentElement.style.setProperty("--controls", `${target.offsetHeight}px`)).observe($("controls"));
restore();
