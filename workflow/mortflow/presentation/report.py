"""The report: one page that holds its data, its scripts and Plotly, and so works offline.

That of a large study leaves most of its data to parts.py.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from mortflow.core.arrays import Array
from mortflow.core.versions import versions
from mortflow.data.quality import quality_table
from mortflow.indicators import INDICATORS
from mortflow.indicators.direct import NOTES
from mortflow.presentation import doubts, findings, palette
from mortflow.presentation.assumption_tables import (
    improvement_table,
    variant_finding,
    variant_statements,
    variants_table,
)
from mortflow.presentation.explorer import explorer_data
from mortflow.presentation.kinds import KINDS, mark_meaning
from mortflow.presentation.markup import Best, Table
from mortflow.presentation.meanings import SLOPE_METHOD, obstacle
from mortflow.presentation.packing import deflate
from mortflow.presentation.results import BREAKDOWN, LIFE, Results, Run, label, percent
from mortflow.presentation.tables import leaderboard
from mortflow.presentation.tiles import japan_tiles
from mortflow.scoring.gather import RUN

PAGE = Path(__file__).parent / "page"
MAX_BYTES = 14_000_000


def _numbers(values: Array) -> list[Any]:
    """Nested lists of six significant digits, with None for what is missing."""
    if values.ndim > 1:
        return [_numbers(row) for row in values]
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]


def _run(results: Results, run: Run) -> dict[str, Any]:
    """What the page shows of one run. Arrays are by sex first."""
    metrics = results.cube("by_prefecture").sel(model=run[0], forecaster=run[1], level=results.level)
    means = metrics[["mafe", "ecp"]].mean("prefecture")
    return {
        "label": label(run),
        "colour": palette.MODEL_COLOURS[run[0]],
        "dash": palette.DASHES[run[1]],
        "method": results.best_method(run),
        "forecasts": run in results.forecast_runs,
        "mafe": _numbers(means.mafe.values),
        "ecp": {str(method): _numbers(means.ecp.sel({"method": method}).values) for method in means.method.values},
        "table": {
            name: _numbers(v.transpose("sex", "prefecture").values) for name, v in results.by_prefecture(run).items()
        },
    }


def _data(results: Results, runs: list[Run]) -> dict[str, Any]:
    smoothed, totals = results.smoothed, results.totals(runs[0])
    names = smoothed.prefecture.values.tolist()
    outlines = json.loads(Path(results.files["outlines"]).read_bytes()) if results.files.get("outlines") else None
    return {
        "prefectures": names,
        "groups": [] if totals is None else totals.group.values.tolist(),
        "causes": results.causes,
        "word": results.word,
        "words": results.worded("prefectures"),
        "first": names.index(results.shown[0]),
        "sexes": results.sexes,
        "allSexes": results.indicator(LIFE).sex.values.tolist(),
        "ages": results.ages.midpoints.tolist(),
        "ageLabels": results.ages.labels,
        "years": smoothed.year.values.tolist(),
        "testYears": results.windows.test_years,
        "horizon": results.horizon,
        "since": int(results.cube("change_cube").attrs["since"]),
        "source": results.mark,
        "levels": [{"key": str(key), "label": percent(key)} for key in sorted(results.study.intervals.levels)[::-1]],
        "level": results.level,
        "hasPaths": bool(results.study.sampling),
        "breakdown": BREAKDOWN,
        "kinds": KINDS,
        "withheld": NOTES,
        "noDirect": results.cube("direct").attrs.get("note"),
        "markMeaning": mark_meaning(results.level),
        "runs": [_run(results, run) for run in runs],
        "methodColours": palette.METHOD_COLOURS,
        "series": palette.SERIES,
        "estimateColour": palette.ESTIMATE,
        "outlines": outlines,
        "tiles": None if outlines else japan_tiles(names),
    }


def _plain(caption: str, frame: pd.DataFrame, text_columns: int) -> Table:
    rows = [[f"{cell:,}" if isinstance(cell, int) else cell for cell in row] for row in frame.to_numpy(object).tolist()]
    return Table(caption, [(str(name).capitalize(),) for name in frame], rows, text_columns)


def _choices(results: Results) -> Table:
    """How each model's first series was forecast, from the first test origin on."""
    table = results.table("model_choice")
    first_origin = results.windows.test_origins[0]
    rows = []
    for (model, forecaster, sex), choices in table[table.origin >= first_origin].groupby([*RUN, "sex"], sort=False):
        if choices.prefecture.isna().any():
            choices = choices[choices.prefecture.isna()]  # Common factors say more than the prefectures' own scores.
        counts = "–".join(map(str, sorted({choices.factors.min(), choices.factors.max()})))
        shares = choices[choices.factor == 1].specification.value_counts(normalize=True).head(2)
        usual = "; ".join(f"{name}: {share:.0%}" for name, share in shares.items())
        rows.append([label((model, forecaster)), sex, usual, counts, int(choices.fallback.sum())])
    frame = pd.DataFrame(rows, columns=["model", "sex", "first series", "factors", "fallbacks"])
    return _plain("The test windows and the final fit. The table of model choices has every window.", frame, 3)


def _covariates(results: Results) -> Table | None:
    """The covariates' effects, if the study names any."""
    if not results.files.get("covariate_effects"):
        return None
    rows = [
        [
            row.covariate,
            f"{row.standard_deviation:,.4g}",
            f"{row.rate_ratio:.3f}",
            f"{row.lower:.3f} to {row.upper:.3f}",
        ]
        for row in results.table("covariate_effects").itertuples()
    ]
    caption = results.worded(
        "The ratio of death rates between prefectures that lie one standard deviation apart in a covariate, with the "
        "others held the same. Above 1, more of it goes with higher mortality. Covariates that are much alike "
        "share their effect, so that each may look small or reversed. These are associations between places: "
        "they show no cause, and say nothing of individuals."
    )
    headings = ("Covariate", "Standard deviation", "Ratio of death rates", "95% interval")
    return Table(caption, [(heading,) for heading in headings], rows)


def report_page(results: Results) -> str:
    """The page, as HTML."""
    environment = Environment(loader=FileSystemLoader(PAGE), autoescape=True, undefined=StrictUndefined)
    environment.tests["best"] = lambda cell: isinstance(cell, Best)
    quality = quality_table(results.cube("observed"), results.smoothed, cautions=False)[
        ["finding", "treatment", "count"]
    ]
    runs, is_best_forecast = results.shown_runs, results.best in results.forecast_runs
    cautions = doubts.cautions(results)
    context = {
        "results": results,
        "attrs": results.smoothed.attrs,
        "best": label(results.best),
        "first": label(results.study.first_run),
        "outlook": results.cube("forecasts", results.study.first_run).attrs,
        "weights": getattr(results.totals(results.study.first_run), "attrs", {}).get("weights", ""),
        "improvement": improvement_table(results),
        "variants": variants_table(results),
        "variant_finding": variant_finding(results),
        "variant_statements": list(variant_statements(results)),
        "covariates": _covariates(results),
        "obstacles": list(
            dict.fromkeys(filter(None, (obstacle(name, results.indicator(name)) for name in INDICATORS)))
        ),
        "slope_method": SLOPE_METHOD.format(covariate=results.study.indicators.gradient),
        "certainty": []
        if results.part_of_deaths
        else findings.estimate_findings(results) + findings.certainty_findings(results),
        "w": results.worded,
        "cautions": cautions,
        "tested": findings.backtest_finding(results),
        "is_whole": "life_metrics" in results.files,
        "accuracy": findings.accuracy_findings(results),
        "breakdowns": findings.breakdowns(results),
        "life": findings.life_findings(results),
        "interaction": findings.interaction_finding(results),
        "leaderboard": leaderboard(results),
        "quality": _plain("What needed a treatment in reading and in smoothing.", quality, 2),
        "choices": _choices(results),
        "blend": results.cube("forecasts", results.best).get("weight") if is_best_forecast else None,
        "settings": json.dumps(results.study.model_dump(mode="json", exclude={"batch"}), ensure_ascii=False, indent=2),
        "versions": versions(),
        "plotly": deflate(get_plotlyjs().encode()),
        "data": _data(results, runs) | {"cautions": [asdict(caution) for caution in cautions]},
    }
    template = environment.get_template("report.html")
    room = MAX_BYTES - len(template.render(context, explorer={}).encode())
    return template.render(context, explorer=explorer_data(results, runs, room))
