// The controls. Drawings queue up, so that a slow one cannot overwrite a later one.
const PLACES = [...data.prefectures, ...data.groups.map((name, i) => (i ? name : `All ${data.words}`))];
const SEXES = data.groups.length && data.sexes.length > 1 ? [...data.sexes, "both"] : data.sexes;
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
  // Only totals have both sexes together.
  if (SEXES.length > 2) $("sex").options[2].disabled = group < 0;
  if (group < 0 && $("sex").selectedIndex > 1) $("sex").selectedIndex = 0;
  return {
    place,
    prefix: group < 0 ? "" : "total-",
    lifeRow: group < 0 ? place : group,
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
    const who = `${PLACES[choice.place]}, ${SEXES[choice.sex]}`;
    $("year-shown").textContent = choice.year;
    $("explored").textContent = `${who}, ${choice.year}`;
    $("life-title").textContent = `${who}: life expectancy ${data.lifeAt}`;
    // The map does not wait for the charts' library.
    await drawPlaces(choice);
    plotly ??= inflate($("plotly").textContent).then((code) => {
      document.head.append(element("script", {}, new TextDecoder().decode(code)));
    });
    await plotly;
    await Promise.all([drawLife(choice), drawCurves(choice), drawAccuracy(choice), drawTable(choice)]);
    document.body.ariaBusy = String(request < requested);
  });
}

const span = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => String(first + i));
const options = (texts, from) => texts.map((text, i) => new Option(text, from === undefined ? text : from + i));
const count = data.prefectures.length;
if (data.groups.length) $("prefecture").append(element("optgroup", { label: "Totals" }, ...options(PLACES.slice(count), count)));
$("prefecture").append(...options(data.prefectures, 0));
$("names").append(...options(PLACES));
$("sex").append(...options(SEXES));
$("model").append(...options(data.runs.map((run) => run.label)));
$("origin").append(...options(span(firstOrigin, lastYear - 1)));
$("since").append(...options(span(data.years[0], finalYear)));
$("since").value = data.horizon > 1 ? lastYear + 1 : lastYear;
Object.assign($("year"), { min: data.years[0], max: finalYear, value: finalYear });
$("search").addEventListener("input", () => {
  const [wanted, names] = [folded($("search").value), PLACES.map(folded)];
  const tests = [(name) => name === wanted, (name) => name.startsWith(wanted), (name) => name.includes(wanted)];
  const place = tests.map((test) => names.findIndex(test)).find((found) => found >= 0);
  $("search").ariaInvalid = place === undefined;
  if (wanted && place !== undefined) $("prefecture").value = place;
});
$("origin").addEventListener("input", () => {
  const [origin, year] = [Number($("origin").value), Number($("year").value)];
  const reach = Math.min(origin + data.runs[0].mafe[0].length, lastYear);
  if (year <= origin || year > reach) $("year").value = reach;
});
for (const event of ["input", "change"]) document.addEventListener(event, redraw);
window.addEventListener("resize", redraw);
choose(data.first);
