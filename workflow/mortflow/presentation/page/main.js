// The controls. Drawings queue up, so that a slow one cannot overwrite a later one.
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const MOST_LISTED = parts ? 200 : Infinity;
let drawing = Promise.resolve();
let requested = 0;
let plotly;
let names;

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
  };
}

async function draw(choice) {
  // Only totals have curves of both sexes together.
  const ofCurves = choice.place >= FIRST_TOTAL || choice.sex < data.sexes.length ? choice : { ...choice, sex: 0 };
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
  await Promise.all([drawCurves(ofCurves), drawAccuracy(ofCurves), drawTable(ofCurves)]);
}

function redraw() {
  const request = ++requested;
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
offer(totalsFirst);
$("sex").append(...options(data.allSexes));
$("indicator").append(...options(MEASURES.map(({ label }) => label)));
$("cause").append(...options(["all causes", ...data.causes]));
$("model").append(...options(data.runs.map((run) => run.label)));
$("origin").append(...options(span(firstOrigin, lastYear - 1)));
$("since").append(...options(span(data.years[0], finalYear)));
$("since").value = Math.max(lastYear - 10, data.years[0]);
Object.assign($("year"), { min: data.years[0], max: finalYear, value: lastYear });
$("search").addEventListener("input", () => {
  const wanted = folded($("search").value);
  names ??= PLACES.map(folded);
  const tests = [(name) => name === wanted, (name) => name.startsWith(wanted), (name) => name.includes(wanted)];
  const found = [...new Set(tests.flatMap((test) => everyPlace.filter((place) => test(names[place]))))];
  const place = wanted && found.length ? found[0] : chosen().place;
  $("search").ariaInvalid = !found.length;
  if (PLACES.length > MOST_LISTED) offer(wanted ? found : totalsFirst);
  select(place);
});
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
for (const event of ["input", "change"]) document.addEventListener(event, redraw);
window.addEventListener("resize", redraw);
followYear();
choose(data.first);
