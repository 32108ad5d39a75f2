// The indicators' numbers, and their words. series.py describes how the arrays are named.
// The regions, then any groups, and last the nation. Data without populations have no totals.
const PLACES = [...data.prefectures, ...(data.groups.length ? [...data.groups.slice(0, -1), `All ${data.words}`] : [])];
const FIRST_TOTAL = data.prefectures.length;
const NATION = data.groups.length ? PLACES.length - 1 : null;
const FIRST_RUN = 0; // The indicators are forecast by the study's first model.
const MARKS = { 1: "▲", "-1": "▼" };
const SIDES = { 1: "above", "-1": "below" };
const TURNS = { 1: "a clear rise", "-1": "a clear fall" };
const ODD_BASE = `Here ${data.since} stands out from the years beside it, so the change since then says little.`;
const OPPOSITES = { better: "worse", worse: "better" };
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const kindOf = (year) => (year <= lastYear ? "estimate" : "forecast");
const sexText = (sex) => (data.allSexes[sex] === "both" ? "both sexes" : data.allSexes[sex]);
const numberText = (value, { digits }, signed) => (!Number.isFinite(value) ? "–" : (signed && rounded(value, digits) > 0 ? "+" : "") + rounded(value, digits).toFixed(digits));
// Whether a side of the nation, or an end of the scale, is the better or the worse one. Empty if that is not known.
const verdict = ({ higherIs }, side) => (side > 0 ? higherIs : OPPOSITES[higherIs]) ?? "";
const aside = (...texts) => (texts.some(Boolean) ? ` (${texts.filter(Boolean).join(", ")})` : "");

// The one run whose forecast the whole page shows: the chosen one, unless it has none of this indicator and sex.
async function forecastingRun({ indicator, sex, run }) {
  if (run === FIRST_RUN) return run;
  const values = await column(`${indicator.key}/${run}/value`, sex, finalYear, lastYear + 1);
  return values?.slice(0, FIRST_TOTAL).some(Number.isFinite) ? run : FIRST_RUN;
}

// Every place's estimate or forecast in a year, or its change up to it, with its widest interval and its side.
async function figuresIn(year, { indicator, sex, forecaster }, isChange) {
  const isPast = year <= lastYear;
  const [source, first] = isChange ? [`change-${kindOf(year)}`, year] : isPast ? ["estimate", data.years[0]] : [forecaster, lastYear + 1];
  const own = async (what) => (await column(`${indicator.key}/${source}/${what}`, sex, year, first)) ?? PLACES.map(() => NaN);
  const { key } = data.levels[0];
  const [value, low, high, side, contradicted, oddBase] = await Promise.all(["value", `low/${key}`, `high/${key}`, "side", "contradicted", "odd_base"].map(own));
  return { value, low, high, side, contradicted, oddBase, isChange, colour: isPast ? data.estimateColour : data.runs[forecaster].colour };
}

// Bounds that round to the same number are told by their width.
function boundsText(low, high, precision, signed, between = " to ") {
  if (!Number.isFinite(low)) return "";
  const [first, last] = [low, high].map((bound) => numberText(bound, precision, signed));
  return first === last ? `< ${numberText(10 ** -precision.digits, precision)} wide` : first + between + last;
}

function sideText({ side, isChange }, place, indicator) {
  if (!side[place]) return "";
  return (isChange ? TURNS[side[place]] : `${SIDES[side[place]]} the nation`) + aside(verdict(indicator, side[place]));
}

function figureText(figures, place, indicator, signed = figures.isChange) {
  const { value, low, high } = figures;
  if (Number.isNaN(value[place])) return "none";
  const bounds = boundsText(low[place], high[place], indicator, signed);
  const text = `${numberText(value[place], indicator, signed)} ${indicator.unit}`.trim() + (bounds && ` (${data.levels[0].label} interval ${bounds})`);
  return [text, sideText(figures, place, indicator)].filter(Boolean).join(", ");
}

// What is to be said against one place's figure.
function doubtsOf(place, { contradicted, oddBase, isChange }) {
  const doubts = data.cautions.filter(({ areas }) => areas.includes(place)).map(({ finding }) => finding);
  if (oddBase[place] === 1) doubts.unshift(ODD_BASE);
  if (contradicted[place] === 1) doubts.unshift(`The deaths counted here in ${isChange ? "one of the two years" : "this year"} contradict the estimate.`);
  return doubts;
}
const flagged = (place, figures, name = PLACES[place]) => (doubtsOf(place, figures).length ? `${name} *` : name);

// The cautions that name no area, for a file that leaves the page.
const generalCautions = ({ forecaster }) => data.cautions.filter(({ areas, of_model: ofModel }) => !areas.length && (!ofModel || forecaster === FIRST_RUN)).map(({ finding }) => finding);
