// The regions at a glance: the map, and the dot plot.
const ROW = 17;
const MOST_DOTS = 400;
const yearsText = (value, signed) => (Number.isNaN(value) ? "–" : (signed && value > 0 ? "+" : "") + value.toFixed(1));
let ranked = [];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function shade(share) {
  if (Number.isNaN(share)) return "#dddddd";
  const mix = (light, dark) => Math.round(light + Math.min(Math.max(share, 0), 1) * (dark - light));
  return `rgb(${mix(232, 8)} ${mix(241, 64)} ${mix(250, 129)})`;
}

function drawMap({ value }, choice, texts, signed) {
  // The scale leaves out the outermost few, who are mostly there by chance.
  const known = value.filter(Number.isFinite).sort((a, b) => a - b);
  const trimmed = Math.floor(0.02 * known.length);
  const [low, high] = [known[trimmed] ?? NaN, known.at(-1 - trimmed) ?? NaN];
  const share = (i) => (value[i] - low) / (high - low || 1);
  $("scale").firstElementChild.textContent = yearsText(low, signed);
  $("scale").lastElementChild.textContent = `${yearsText(high, signed)} years`;
  if (data.tiles) {
    if (!$("map").children.length) $("map").append(...data.tiles.map((_, i) => element("button", { onclick: () => choose(i) })));
    return data.tiles.forEach((place, i) => {
      const tile = Object.assign($("map").children[i], { title: texts[i], className: i === choice.place ? "chosen" : "" });
      tile.replaceChildren(data.prefectures[i], element("b", {}, yearsText(value[i], signed)));
      Object.assign(tile.style, { gridArea: place.join(" / "), background: shade(share(i)), color: share(i) > 0.55 ? "#fff" : "#111" });
    });
  }
  const { paths, others, size } = data.outlines;
  if (!$("map").children.length) {
    const regions = paths.map((d, i) => shape("path", { d, id: `outline-${i}`, role: "option", "data-place": i }, shape("title", {})));
    $("map").setAttribute("viewBox", `0 0 ${size.join(" ")}`);
    $("map").append(shape("path", { d: others, fill: "#eeeeee" }), ...regions, shape("path", { class: "outline" }));
  }
  paths.forEach((_, i) => {
    const path = $("map").children[i + 1];
    path.setAttribute("fill", shade(share(i)));
    path.ariaSelected = i === choice.place;
    path.firstChild.textContent = texts[i];
  });
  $("map").lastChild.setAttribute("d", paths[choice.place] ?? "");
  $("map").setAttribute("aria-activedescendant", `outline-${choice.place}`);
}

function drawDots({ value, low, high }, choice, texts, signed, middle) {
  const stride = Math.ceil(ranked.length / MOST_DOTS);
  const rows = ranked.filter((i, rank) => rank % stride === 0 || i === choice.place);
  const ends = rows.flatMap((i) => [value[i], low[i], high[i]]).filter(Number.isFinite);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const [width, left] = [$("dots").clientWidth, 125];
  const x = (years) => left + ((years - least) / (most - least || 1)) * (width - left - 50);
  const colour = data.runs[choice.run].colour;
  const drawn = rows.map((i, row) => {
    const name = data.prefectures[i];
    const own = { id: `dot-${i}`, role: "option", "aria-selected": i === choice.place, "data-place": i };
    return shape(
      "g",
      { ...own, class: i === choice.place ? "chosen" : "", transform: `translate(0 ${ROW * (row + 0.5)})` },
      shape("title", {}, texts[i]),
      shape("rect", { y: -ROW / 2, width, height: ROW, fill: "transparent" }),
      shape("text", { x: 3, y: 4 }, name.length > 20 ? `${name.slice(0, 19)}…` : name),
      Number.isFinite(low[i]) ? shape("line", { x1: x(low[i]), x2: x(high[i]), stroke: colour, "stroke-width": 3, opacity: 0.35 }) : "",
      shape("circle", { cx: x(value[i]), r: 3, fill: colour }),
      shape("text", { x: width - 4, y: 4, "text-anchor": "end" }, yearsText(value[i], signed)),
    );
  });
  const median = { x1: x(middle), x2: x(middle), y2: ROW * rows.length, stroke: "#777", "stroke-dasharray": "2 3", "pointer-events": "none" };
  $("dots").setAttribute("height", ROW * rows.length);
  $("dots").setAttribute("aria-activedescendant", `dot-${choice.place}`);
  $("dots").replaceChildren(...drawn, rows.length ? shape("line", median) : "");
  const [box, top] = [$("dots").parentElement, ROW * rows.indexOf(choice.place)];
  if (top >= 0 && (top < box.scrollTop || top > box.scrollTop + box.clientHeight - ROW)) box.scrollTop = top - box.clientHeight / 2;
  return stride > 1 ? ` The dot plot shows one in ${stride}.` : "";
}

async function drawPlaces(choice) {
  const own = { ...choice, sex: Math.min(choice.sex, data.sexes.length - 1) };
  const isChange = $("shown").selectedIndex === 1;
  const since = Number($("since").value);
  let life = await lifeIn(choice.year, own);
  if (isChange) {
    const before = (await lifeIn(since, own)).value;
    const unknown = before.map(() => NaN);
    life = { value: life.value.map((years, i) => years - before[i]), low: unknown, high: unknown };
  }
  const { value, low, high } = life;
  ranked = [...value.keys()].filter((i) => Number.isFinite(value[i])).sort((a, b) => value[b] - value[a]);
  const middle = value[ranked[ranked.length >> 1]];
  const interval = (i) => (Number.isFinite(low[i]) ? ` (${yearsText(low[i])} to ${yearsText(high[i])})` : "");
  const texts = data.prefectures.map((name, i) => `${name}: ${yearsText(value[i], isChange)}${interval(i)}`);
  const what = isChange ? `Change in life expectancy ${data.lifeAt}, ${since} to` : `Life expectancy ${data.lifeAt} in`;
  $("since").parentElement.hidden = !isChange;
  $("places-title").textContent = `${what} ${choice.year}, ${data.sexes[own.sex]}`;
  if ($("map")) drawMap(life, choice, texts, isChange);
  const thinned = drawDots(life, choice, texts, isChange, middle);
  const unclear = ranked.filter((i) => low[i] <= middle && middle <= high[i]).length;
  const usesPast = Math.min(choice.year, isChange ? since : Infinity) <= lastYear;
  const bars = `Bars are ${data.levels[0].label} intervals${usesPast ? " for the chance of who died" : ""}. `;
  $("places-note").textContent =
    (ranked.some((i) => Number.isFinite(low[i]))
      ? `${bars}Those of ${unclear} of the ${ranked.length} ${data.words} take in the median, the dotted line. `
      : "") +
    (usesPast ? "In small places an observed year is mostly chance. " : "") +
    `The order of neighbours in the ranking says little.${thinned}`;
}

// A click chooses a region, and the arrow keys walk along the ranking.
for (const chart of document.querySelectorAll("svg[role=listbox]")) {
  chart.onclick = (event) => {
    const place = event.target.closest("[data-place]")?.dataset.place;
    if (place) choose(Number(place));
  };
  chart.onkeydown = (event) => {
    const move = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, Home: -Infinity, End: Infinity }[event.key];
    if (!move || !ranked.length) return;
    event.preventDefault();
    choose(ranked[Math.min(Math.max(ranked.indexOf(Number($("prefecture").value)) + move, 0), ranked.length - 1)]);
  };
}
