// The page's address holds the view, so that a link, a reload and Back all restore it.
const BASE_VIEW = { cause: "", show: "value", zoom: "1", at: "", sort: "0" };
let address = "";

function viewText() {
  const { place, indicator, sex, run, year, origin, isChange } = chosen();
  const entries = {
    area: PLACES[place],
    indicator: indicator.measure,
    cause: indicator.cause === null ? "" : causeName(indicator.cause),
    sex: data.allSexes[sex],
    model: data.runs[run].label,
    show: isChange ? "change" : "value",
    year,
    origin,
    zoom: view.zoom,
    at: view.centre?.join("x") ?? "",
    sort: sorting.column === null ? 0 : sorting.direction * (sorting.column + 1),
  };
  return String(new URLSearchParams(Object.entries(entries).filter(([name, value]) => String(value) !== BASE_VIEW[name])));
}

// A view that `continues` the last, as a slider's or a search's does, takes its place in the history.
function writeAddress(continues) {
  const text = viewText();
  if (text === address) return;
  history[continues ? "replaceState" : "pushState"](null, "", `#${text}`);
  address = text;
  $("unknown").hidden = true;
}

// Sets every control, to its default where the address says nothing. Returns the section that it names.
function readAddress() {
  const [given, unknown] = [new URLSearchParams(location.hash.slice(1)), []];
  const position = (name, choices, usual = 0) => {
    const found = choices.map(String).indexOf(given.get(name));
    if (given.has(name) && found < 0) unknown.push(`${name} “${given.get(name)}”`);
    return found < 0 ? usual : found;
  };
  offer(totalsFirst);
  select(position("area", PLACES, data.first));
  Object.assign($("search"), { value: "", ariaInvalid: false });
  $("no-match").hidden = true;
  $("indicator").selectedIndex = position("indicator", MEASURES.map(({ measure }) => measure));
  $("cause").selectedIndex = position("cause", ["", ...data.causes]);
  $("sex").selectedIndex = position("sex", data.allSexes);
  $("model").selectedIndex = position("model", data.runs.map(({ label }) => label));
  $("shown").selectedIndex = position("show", ["value", "change"]);
  $("origin").selectedIndex = position("origin", span(firstOrigin, lastYear - 1));
  offerYears();
  $("year").value = data.years[0] + position("year", span(data.years[0], finalYear), data.years.length - 1);
  if (!given.has("origin")) followYear();
  const [centre, sort] = [(given.get("at") ?? "").split("x").map(Number), Math.trunc(given.get("sort")) || 0];
  view.zoom = 2 ** position("zoom", Array.from({ length: Math.log2(MOST_ZOOM) + 1 }, (_, power) => 2 ** power));
  view.centre = centre.length === 2 && centre.every(Number.isFinite) ? centre : null;
  Object.assign(sorting, { column: sort && Math.abs(sort) <= COLUMNS ? Math.abs(sort) - 1 : null, direction: Math.sign(sort) || 1 });
  address = viewText();
  Object.assign($("unknown"), { hidden: !unknown.length, textContent: `The link asks for the ${unknown.join(" and the ")}, which this report does not have.` });
  return given.get("section");
}

function restore() {
  const section = readAddress();
  redraw();
  if (section) drawing.then(() => $(section)?.scrollIntoView());
}

// A link within the page keeps the view.
document.addEventListener("click", (event) => {
  const section = event.target.closest("a[href^='#']")?.getAttribute("href").slice(1);
  if (!section) return;
  event.preventDefault();
  history.pushState(null, "", `#${address}&section=${section}`);
  $(section).scrollIntoView();
});
window.addEventListener("popstate", restore);
