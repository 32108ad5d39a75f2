// The controls. Drawings queue up, so that a slow one cannot overwrite a later one.
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
let drawing = Promise.resolve();
let requested = 0;
let plotly;

function choose(place) {
  $("prefecture").value = place;
  redraw();
}

function chosen() {
  const place = Number($("prefecture").value);
  const group = place - data.prefectures.length;
  return {
    place,
    prefix: group < 0 ? "" : "total-",
    indicator: data.explorer.indicators[$("indicator").selectedIndex],
    curveRow: group < 0 ? data.explorer.rows.indexOf(place) : group,
    sex: $("sex").selectedIndex,
    run: $("model").selectedIndex,
    year: Number($("year").value),
    origin: Number($("origin").value),
  };
}

function redraw() {
  const request = ++requested;
  document.body.ariaBusy = "true";
  drawing = drawing.then(async () => {
    if (request < requested) return;
    const choice = chosen();
    // Only totals have curves of both sexes together.
    const ofCurves = choice.prefix || choice.sex < data.sexes.length ? choice : { ...choice, sex: 0 };
    $("year-shown").textContent = `${choice.year}, ${kindOf(choice.year)}`;
    $("explored").textContent = `${PLACES[choice.place]}, ${sexText(ofCurves.sex)}, ${choice.year}`;
    $("life-title").textContent = `${PLACES[choice.place]}, ${sexText(choice.sex)}: ${choice.indicator.label}`;
    // The map does not wait for the charts' library.
    await drawPlaces(choice);
    plotly ??= inflate($("plotly").textContent).then((code) => {
      document.head.append(element("script", {}, new TextDecoder().decode(code)));
    });
    await plotly;
    await Promise.all([drawCourse(choice), drawExcess(choice), drawGap(choice), drawSlope(choice)]);
    await Promise.all([drawCurves(ofCurves), drawAccuracy(ofCurves), drawTable(ofCurves)]);
    document.body.ariaBusy = String(request < requested);
  });
}

const span = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => String(first + i));
const options = (texts, from) => texts.map((text, i) => new Option(text, from === undefined ? text : from + i));
const count = data.prefectures.length;
if (data.groups.length) $("prefecture").append(element("optgroup", { label: "Totals" }, ...options(PLACES.slice(count), count)));
$("prefecture").append(...options(data.prefectures, 0));
$("names").append(...options(PLACES));
$("sex").append(...options(data.allSexes));
$("indicator").append(...options(data.explorer.indicators.map((indicator) => indicator.label)));
$("model").append(...options(data.runs.map((run) => run.label)));
$("origin").append(...options(span(firstOrigin, lastYear - 1)));
$("since").append(...options(span(data.years[0], finalYear)));
$("since").value = Math.max(lastYear - 10, data.years[0]);
Object.assign($("year"), { min: data.years[0], max: finalYear, value: lastYear });
$("search").addEventListener("input", () => {
  const [wanted, names] = [folded($("search").value), PLACES.map(folded)];
  const tests = [(name) => name === wanted, (name) => name.startsWith(wanted), (name) => name.includes(wanted)];
  const place = tests.map((test) => names.findIndex(test)).find((found) => found >= 0);
  $("search").ariaInvalid = place === undefined;
  if (wanted && place !== undefined) $("prefecture").value = place;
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
