"""Every file that a study makes: the one list behind the targets, the manifest and `mortflow clean`."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from mortflow.config import Study
from mortflow.core.ages import Ages
from mortflow.core.arrays import SEXES
from mortflow.core.windows import Windows, span_label
from mortflow.forecasters import FORECASTERS
from mortflow.models import BUILTIN, MODELS
from mortflow.presentation import FIGURES, TABLES, figures_of


@dataclass(frozen=True)
class Plan:
    """A study, with what its data turned out to be."""

    study: Study
    regions: int
    sexes: list[str]
    windows: Windows
    ages: Ages  # of the observed cube
    has_counts: bool

    @classmethod
    def read(cls, study: Study, layout: Path | None) -> "Plan":
        """From the layout that `ingest` wrote, or without it for simulated data. Refuses what cannot be run."""
        known: dict[str, Any] = {"prefectures": [""] * study.data.prefectures, "years": study.data.simulated_years}
        # These also stand in for what a layout of 0.1.0 lacks, which `ingest` is about to write again.
        known |= {"sexes": list(SEXES), "ages": range(101), "end": None, "counts": True}
        known |= json.loads(layout.read_bytes()) if layout else {}
        ages = Ages(tuple(known["ages"]), known["end"])
        study.check_report(known["prefectures"])
        study.check_data(ages.up_to(study.data.max_age, summed=known["counts"]), known["counts"])
        return cls(
            study, len(known["prefectures"]), known["sexes"], study.windows(*known["years"]), ages, known["counts"]
        )

    @property
    def has_totals(self) -> bool:
        """Whether there are populations to weigh the regions with."""
        return self.has_counts or bool(self.study.forecast.population)

    @property
    def cells(self) -> list[str]:
        """The backtest's files of one run."""
        blocks = self.windows.blocks(self.study.batch.origins, self.study.batch.horizons)
        return [f"{sex}/origin-{span_label(o)}/h-{span_label(h)}.nc" for sex, (o, h) in product(self.sexes, blocks)]


def _runs(runs: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{model}/{forecaster}" for model, forecaster in runs]


def _effects(plan: Plan) -> list[str]:
    used = [getattr(MODELS[model], "effects", None) for model in plan.study.models] + [("mean", "one_way")]
    return sorted({f"{kind}/{stage}" for kind, last in filter(None, used) for stage in ("two_way", last)})


_RUN = f"({'|'.join(MODELS)})/({'|'.join([*FORECASTERS, BUILTIN])})"
# For each placeholder: its values in a study, and a pattern for all that it could be in any.
_PLACES: dict[str, tuple[Callable[[Plan], Iterable[str]], str]] = {
    "run": (lambda plan: _runs(plan.study.runs), _RUN),
    "factor_run": (lambda plan: _runs(plan.study.factor_runs), _RUN),
    "factor_model": (lambda plan: dict(plan.study.factor_runs), "|".join(MODELS)),
    "blend": (lambda plan: _runs(r for r in plan.study.runs if getattr(MODELS[r[0]], "has_members", False)), _RUN),
    "effects": (_effects, "(mean|median-polish)/(two|one)_way"),
    "cell": (lambda plan: plan.cells, r"(fe)?male/origin-[\d-]+/h-[\d-]+\.nc"),
    "figure": (lambda plan: figures_of(plan.study), "|".join(FIGURES)),
    "table": (lambda plan: TABLES, "|".join(TABLES)),
}
# (the target that asks for them, if any; whether a study has them; the files)
_FILES: list[tuple[str, Callable[[Plan], object], str]] = [
    ("", bool, "cubes/observed.nc cubes/layout.json cubes/smoothed.nc cubes/interpretation.nc cubes/scores.nc"),
    ("", bool, "tables/data_summary.txt tables/data_quality.csv tables/data_quality_smoothing.csv"),
    ("", bool, "tables/interpretation.csv tables/<table>.md tables/<table>.tex"),
    ("", bool, "cubes/fanova/<effects>.nc cubes/factors/<factor_model>.nc cubes/factor_forecasts/<factor_run>.nc"),
    ("", bool, "cubes/curves/<run>.nc cubes/life_expectancy/<run>.nc backtest/<run>/<cell>"),
    ("", bool, "cubes/projection/<run>.nc"),
    ("", lambda plan: plan.study.data.groups, "cubes/groups.json"),
    ("", lambda plan: plan.study.forecast.national, "cubes/national.nc"),
    ("", lambda plan: plan.study.forecast.population, "cubes/population.nc"),
    ("", lambda plan: plan.study.report.map, "cubes/outlines.json"),
    ("metrics", bool, "metrics/point.csv metrics/interval.csv metrics/by_prefecture.nc metrics/mcs.csv"),
    ("metrics", bool, "metrics/model_choice.csv metrics/life_expectancy.csv tables/headline.txt"),
    ("metrics", lambda plan: plan.has_counts, "metrics/counts.csv"),
    ("forecast", bool, "life_tables/observed.nc life_tables/life_expectancy.csv life_tables/complete.nc"),
    ("forecast", bool, "forecast/<run>/rates.nc forecast/<run>/rates.csv forecast/<blend>/members.csv"),
    ("forecast", bool, "forecast/<run>/life_table.nc forecast/<run>/complete_life_table.nc"),
    ("forecast", bool, "forecast/<run>/cohort_life_table.nc forecast/<run>/life_expectancy.nc"),
    ("forecast", bool, "forecast/life_expectancy.csv tables/life_tables.xlsx"),
    ("forecast", lambda plan: plan.study.sampling, "forecast/<run>/paths.nc"),
    ("forecast", lambda plan: plan.has_totals, "forecast/<run>/totals.nc"),
    ("forecast", lambda plan: plan.study.forecast.population, "forecast/<run>/deaths.csv"),
    ("report", bool, "report.html tables/headline.txt figures/<figure>.png figures/<figure>.pdf"),
]


def _expand(pattern: str, plan: Plan) -> Iterator[str]:
    pieces = re.split("<|>", pattern)
    return map("".join, product(*(_PLACES[piece][0](plan) if i % 2 else [piece] for i, piece in enumerate(pieces))))


def study_files(plan: Plan, *targets: str) -> list[str]:
    """The files that some targets ask for, or without any all of the study's, below its folder."""
    wanted = " ".join(files for target, has, files in _FILES if (target in targets or not targets) and has(plan))
    return list(dict.fromkeys(path for pattern in wanted.split() for path in _expand(pattern, plan)))


def result_pattern() -> re.Pattern[str]:
    """What the path of a file of any study looks like."""
    patterns = "|".join(re.escape(pattern) for _, _, files in _FILES for pattern in files.split())
    return re.compile(re.sub(r"<(\w+)>", lambda place: f"({_PLACES[place[1]][1]})", patterns))
