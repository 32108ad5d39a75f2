// The indicators' numbers, and their words. series.py describes how the arrays are named.
// The regions, then any groups, and last the nation. Data without populations have no totals.
const PLACES = [...data.prefectures, ...(data.groups.length ? [...data.groups.slice(0, -1), `All ${data.words}`] : [])];
const FIRST_TOTAL = data.prefectures.length;
const NATION = data.groups.length ? PLACES.length - 1 : null;
const FIRST_RUN = 0; // The indicators are forecast by the study's first model.
const MARKS = { 1: "▲", "-1": "▼" };
const SIDES = { 1: "above", "-1": "below" };
const OPPOSITES = { better: "worse", worse: "better" };
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const kindOf = (year) => (year <= lastYear ? "estimate" : "forecast");
const sexText = (sex) => (data.allSexes[sex] === "both" ? "both sexes" : data.allSexes[sex]);
const numberText = (value, { digits }, signed) => (Number.isNaN(value) ? "–" : (signed && value > 0 ? "+" : "") + value.toFixed(digits));
// Whether a side of the nation, or an end of the scale, is the better or the worse one. Empty if that is not known.
const verdict = ({ higherIs }, side) => (side > 0 ? higherIs : OPPOSITES[higherIs]) ?? "";
const aside = (...texts) => (texts.some(Boolean) ? ` (${texts.filter(Boolean).join(", ")})` : "");

// The chosen run, or the study's first where only that one forecasts this indicator, place and sex.
async function forecastingRun({ indicator, sex, run }, place) {
  if (run === FIRST_RUN) return run;
  const values = await column(`${indicator.key}/${run}/value`, sex, finalYear, lastYear + 1);
  return Number.isFinite(values?.[place]) ? run : FIRST_RUN;
}

// Every place's estimate or forecast in a year, with its widest interval and its side of the nation.
async function figuresIn(year, { indicator, sex }, run) {
  const [source, first, colour] = year <= lastYear ? ["estimate", data.years[0], data.estimateColour] : [run, lastYear + 1, data.runs[run].colour];
  const own = async (what) => (await column(`${indicator.key}/${source}/${what}`, sex, year, first)) ?? PLACES.map(() => NaN);
  const { key } = data.levels[0];
  const [value, low, high, side] = await Promise.all(["value", `low/${key}`, `high/${key}`, "side"].map(own));
  return { value, low, high, side, colour };
}

function figureText({ value, low, high, side }, place, indicator, signed) {
  if (Number.isNaN(value[place])) return "none";
  const bounds = [low, high].map((bound) => numberText(bound[place], indicator)).join(" to ");
  const interval = Number.isFinite(low[place]) ? ` (${data.levels[0].label} interval ${bounds})` : "";
  const against = side[place] ? `, ${SIDES[side[place]]} the nation${aside(verdict(indicator, side[place]))}` : "";
  return `${numberText(value[place], indicator, signed)} ${indicator.unit}`.trim() + interval + against;
}
