// The controls. Drawings queue up, so that a slow one cannot overwrite a later one.
let drawing = inflate($("plotly").textContent).then((code) => {
  document.head.append(element("script", {}, new TextDecoder().decode(code)));
});
let requested = 0;

function choose(name) {
  if (!data.explorer.prefectures.includes(name)) return;
  $("prefecture").selectedIndex = data.explorer.prefectures.indexOf(name);
  redraw();
}

function redraw() {
  const request = ++requested;
  document.body.ariaBusy = "true";
  drawing = drawing.then(async () => {
    if (request < requested) return;
    const place = $("prefecture").selectedIndex;
    const choice = {
      name: data.explorer.prefectures[place],
      sex: $("sex").selectedIndex,
      run: $("model").selectedIndex,
      year: Number($("year").value),
    };
    $("year-shown").textContent = choice.year;
    $("explored").textContent = `${choice.name}, ${data.sexes[choice.sex]}, ${choice.year}`;
    drawComparison(choice, choose, redraw);
    await Promise.all([drawCurves(choice, place), drawLife(choice, place), drawAccuracy(choice)]);
    document.body.ariaBusy = String(request < requested);
  });
}

const OPTIONS = {
  prefecture: data.explorer.prefectures,
  sex: data.sexes,
  model: data.runs.map((run) => run.label),
  measure: MEASURES.slice(0, 5).map((measure) => measure.title),
};
for (const [id, texts] of Object.entries(OPTIONS)) $(id)?.append(...texts.map((text) => new Option(text)));
for (const event of ["input", "change"]) document.addEventListener(event, redraw);
Object.assign($("year"), { min: data.years[0], max: finalYear, value: firstOrigin + data.runs[0].mafe[0].length });
choose(data.first);
