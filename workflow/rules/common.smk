# The study, its file names, and the functions that rules share.
import atexit
from contextlib import contextmanager, nullcontext
from functools import lru_cache

from mortflow.config import load_study
from mortflow.core.arrays import BOTH, SEXES
from mortflow.core.digests import LIBRARY, code_digest, files_digest
from mortflow.core.errors import InputError
from mortflow.data.auxiliary import AUXILIARY_DATA_KEYS, AUXILIARY_INPUTS, inputs_by_file, stated_inputs
from mortflow.data.paths import jmd_folder, source_files
from mortflow.data.settings import ICD10
from mortflow.data.auxiliary.sections import errors_for_section
from mortflow.indicators import BY_CAUSE, INDICATORS
from mortflow.models import MODELS, DirectModel, FactorModel
from mortflow.presentation import FIGURES, TABLES, figures_of
from mortflow.runtime.inventory import AUXILIARY_FILE, BASES, ESTIMATES, Plan, output_files, output_path, study_files
from mortflow.runtime.resources import BASE_MB, BASE_MINUTES, request

REFUSALS = []


@contextmanager
def plain_refusals():
    try:
        yield
    except InputError as error:
        REFUSALS.append(error)
        # Snakemake's scheduler would swallow an exit message, and at exit this one is the last line.
        atexit.register(print, f"\nmortflow: {error}\n", file=sys.stderr)
        sys.exit(1)


with plain_refusals():
    STUDY = load_study(config)

OUT = f"results/{STUDY.name}"


def out(name, **labels):
    return f"{OUT}/{output_path(name, **labels)}"


ENVIRONMENT = "../../envs/environment.yaml"
EVALUATE = HOME / "scripts/evaluate.py"
DOWNLOADS = f"{jmd_folder(STUDY.data) if STUDY.data.format == 'jmd' else 'resources/jmd'}/manifest.json"
OBSERVED = out("observed")
LAYOUT = out("layout")
SMOOTHED = out("smoothed")
SUMMARY = out("data_summary")
HEADLINE = out("headline")
LONGEST_CHAIN = 1  # the priority of the steps that the report waits longest for
AFTER_REPORT = -1  # the priority of work that the report does not wait for
RUN = "{model}/{forecaster}"
FACTOR_RUNS = STUDY.factor_runs
FORECAST_RUNS = STUDY.forecast_runs
SETTINGS = STUDY.model_dump(mode="json", exclude={"batch"})


def code_of(script):
    """A checksum of a script and of all of the library that it can run, so that an edit repeats only its own rules."""
    return code_digest(HOME / f"scripts/{script}.py")


def models_of(kind):
    return "|".join(name for name, model in MODELS.items() if isinstance(model, kind))


wildcard_constraints:
    model="|".join(MODELS),
    forecaster=r"[\w-]+",
    estimator=r"[\w-]+",
    variant="[^/]+",
    sex="|".join([*SEXES, BOTH]),
    origin=r"\d+(-\d+)?",
    horizon=r"\d+(-\d+)?",


def paths_of(settings, key):
    """The files of a source, which is a path or a `data` section."""
    given = settings if isinstance(settings, str) else settings.path
    # Another workflow may have a rule that makes the file.
    if IS_MODULE and isinstance(given, str) and not Path(given).exists() and not set("*?[~") & set(given):
        return [given]
    is_auxiliary_section = not isinstance(settings, str) and key != "data.path"
    with plain_refusals(), errors_for_section(key, settings) if is_auxiliary_section else nullcontext():
        return [str(file.path) for file in source_files(settings, key)]


def data_paths():
    paths = [DOWNLOADS] if STUDY.data.format == "jmd" else paths_of(STUDY.data, "data.path")
    for key in ("merge", "cause_groups"):
        if isinstance(table := getattr(STUDY.data, key), str) and (key, table) != ("cause_groups", ICD10):
            paths += paths_of(table, f"data.{key}")
    return paths


def as_inputs(paths):
    """Snakemake would take braces for a wildcard, so such a file is followed by its digest alone."""
    return [path for path in paths if "{" not in path]


def data_files(wildcards):
    return as_inputs(data_paths())


def data_digest(wildcards):
    """Snakemake goes by dates, which miss a file that is replaced by an older one."""
    return files_digest(map(Path, data_paths()))


AUXILIARY = inputs_by_file(STUDY)
AUXILIARY_PATHS = {file: paths_of(stated.source, stated.key) for file, stated in AUXILIARY.items()}


def auxiliary(*names, variant=None):
    """Those of some auxiliary inputs that the study or a variant has, as a rule's named inputs."""
    stated = stated_inputs(STUDY, variant)
    return {name: out("auxiliary", auxiliary=stated[name].file) for name in names if name in stated}


INDICATOR_INPUTS = auxiliary("standard", *["covariates"] if STUDY.indicators.gradient else [])
INDICATOR_SETTINGS = STUDY.indicators.model_dump(include={"standard", "gradient"})


def auxiliary_files(wildcards):
    return as_inputs(AUXILIARY_PATHS[wildcards.auxiliary])


def auxiliary_settings(wildcards):
    stated = AUXILIARY[wildcards.auxiliary]
    return {
        "name": stated.name,
        "key": stated.key,
        "source": {"path": stated.source} if isinstance(stated.source, str) else stated.source.model_dump(mode="json"),
        "map_key": STUDY.report.map_key if AUXILIARY_INPUTS[stated.name].may_be_map else None,
    }


def auxiliary_digest(wildcards):
    return files_digest(map(Path, AUXILIARY_PATHS[wildcards.auxiliary]))


@lru_cache
def read_plan(layout, modified):
    with plain_refusals():
        return Plan.read(STUDY, layout)


def plan():
    """What the data turned out to be. Every target that fits a model asks first, so a refusal comes first."""
    if STUDY.data.format == "simulated" and not (STUDY.report.prefectures or STUDY.data.ignore):
        return read_plan(None, None)  # Known without the checkpoint, so that a dry run shows every job.
    layout = Path(checkpoints.ingest.get().output.layout)
    return read_plan(layout, layout.stat().st_mtime_ns)


@lru_cache
def requested(kind, modified):
    try:
        return request(kind, Plan.read(STUDY, Path(LAYOUT) if modified else None))
    except InputError:
        return BASE_MB, BASE_MINUTES


def needs(kind):
    """A rule's resources. They take `input` so that Snakemake asks again once the data are read. A retry gets more."""

    def amount(position):
        modified = lambda: Path(LAYOUT).exists() and Path(LAYOUT).stat().st_mtime_ns
        return lambda wildcards, input, attempt: attempt * requested(kind, modified())[position]

    return {"mem_mb": amount(0), "runtime": amount(1)}


def by_run(name, runs=STUDY.runs):
    return [out(name, model=model, forecaster=forecaster) for model, forecaster in runs]


def of_first_run(name):
    return by_run(name, FORECAST_RUNS)[0]


def with_causes(**files):
    """Inputs or outputs that only a study by cause has."""
    return files if STUDY.data.has_causes else {}


def causes_of_run(wildcards):
    return with_causes(causes=OBSERVED) if (wildcards.model, wildcards.forecaster) == STUDY.first_run else {}


OUTLOOKS = dict(zip(BASES, (out("estimates"), of_first_run("forecasts"))))
CAUSE_CUBES = [out("cause_indicator", cause_indicator=name) for name in BY_CAUSE]
SCORES = {name: out(name) for name in ("point", "interval", "by_prefecture", "mcs", "model_choice", "smoothed")}
METRICS = SCORES | {"life_metrics": out("life_metrics")}
FITS = {
    "smoothed": SMOOTHED,
    "effects": out("effects", estimator="mean", stage="one_way"),
    "interpretation": out("interpretation"),
    "factors": by_run("factors", FACTOR_RUNS),
    "factor_forecasts": by_run("factor_forecasts", FACTOR_RUNS),
    "curves": by_run("curves"),
}
INDICATOR_CUBES = {
    "indicators": [out("indicator", indicator=name) for name in INDICATORS],
    "direct": out("direct"),
    "excess": out("excess"),
    "gap": out("gap"),
    **with_causes(causes=CAUSE_CUBES, cause_direct=out("cause_direct"), cause_gap=out("cause_gap")),
    **({"gradient": out("gradient")} if STUDY.indicators.gradient else {}),
}
ASSUMPTION_CUBES = {
    "improvement": of_first_run("improvement"),
    **({"variants": out("variants")} if STUDY.forecast.variants else {}),
}
RESULTS = METRICS | {
    "life_table": out("life_table"),
    "forecasts": by_run("forecasts", FORECAST_RUNS),
    "life_expectancy": by_run("life_expectancy", FORECAST_RUNS),
}


@lru_cache
def is_at_hand(*files, spared_by):
    """Whether a job builds on files that it can do without: always, unless they are missing and one target is asked.

    A job on a cluster is not told the targets, but by its turn the files exist if they were wanted.
    """
    is_wanted = Engine.is_main_process() and Engine.targets() != {spared_by}
    return IS_MODULE or is_wanted or all(Path(file).exists() for file in files)


def page_results(wildcards):
    """What the page and its parts show. The target `page` spares the other models' forecasts, and the `extras`."""
    extras = {"life_metrics": out("life_metrics")} | ({"variants": out("variants")} if STUDY.forecast.variants else {})
    # The page does not read these, but a run that names it has always made them.
    extras |= {"table": out("indicator_table", indicator="life_expectancy"), "direct_table": out("direct_table")}
    is_whole = is_at_hand(*RESULTS["life_expectancy"][1:], *extras.values(), spared_by="page")
    runs = FORECAST_RUNS if is_whole else FORECAST_RUNS[:1]
    return {
        **SCORES,
        **INDICATOR_CUBES,
        **with_causes(cause_change_cube=out("cause_change_cube")),
        **(extras if is_whole else {}),
        "change_cube": out("change_cube"),
        "life_table": out("life_table"),
        "forecasts": by_run("forecasts", runs),
        "life_expectancy": by_run("life_expectancy", runs),
        "totals": by_run("totals", runs) if plan().has_totals else [],
    }


def published_expectancy(wildcards):
    """Those that can be copied. A forecast that is made to add up to a national one is no longer the model's own."""
    files = RESULTS["life_expectancy"]
    return files if not STUDY.forecast.national and is_at_hand(*files, spared_by="metrics") else []


EXPECTANCY_SETTINGS = {
    "sizes": STUDY.backtest.sizes,
    "levels": STUDY.intervals.levels,
    "sampling": STUDY.sampling,
    "future_shocks": STUDY.forecast.future_shocks,
}


def evaluate_command(wildcards, output):
    """Snakemake does not track a parameter that takes `output`, so moving the installation reruns nothing."""
    return [PYTHON, str(EVALUATE)]


def backtest_files(wildcards):
    return [f"{OUT}/{name}" for name in output_files("cell", plan())]


def first_totals(wildcards):
    return [of_first_run("totals")] if plan().has_totals else []


def observed_totals_files(wildcards):
    return [out("observed_totals")] if plan().has_counts else []


def complete_totals_files(wildcards):
    return [out("complete_totals")] if plan().has_totals else []


def outlook_name(wildcards):
    return wildcards.get("outlook") or (RUN.format(**wildcards) if wildcards.get("model") else ESTIMATES)


def outlook_files(wildcards):
    if (name := outlook_name(wildcards)) == ESTIMATES:
        return {"outlook": out("estimates"), **INDICATOR_INPUTS}
    model, forecaster = name.split("/")
    return {"outlook": out("forecasts", model=model, forecaster=forecaster), "smoothed": SMOOTHED, **INDICATOR_INPUTS}


def purpose(wildcards):
    """What a pass is for. The indicators are of the estimates and of the first model."""
    name = outlook_name(wildcards)
    return {
        "indicators": list(INDICATORS) if name in (ESTIMATES, "/".join(STUDY.first_run)) else [],
        "settings": INDICATOR_SETTINGS,
        "with_deaths": bool(STUDY.forecast.population) and name != ESTIMATES,
    }


def blocks_of(name, wildcards):
    labels = {"outlook": outlook_name(wildcards), **wildcards}
    return [out(name, **labels, block=block) for block in plan().blocks]


def summary_inputs(wildcards):
    if not plan().blocks:
        return outlook_files(wildcards)
    totals = out("totals_summary", outlook=outlook_name(wildcards))
    return {"blocks": blocks_of("block_summary", wildcards), "totals": totals}


def cohort_inputs(wildcards):
    if not plan().blocks:
        return {"forecast": out("forecasts", **wildcards)}
    paths = {"paths": blocks_of("block_paths", wildcards)} if STUDY.sampling else {}
    return {"blocks": blocks_of("block_cohorts", wildcards), **paths}


def model_effects(wildcards):
    effects = MODELS[wildcards.model].effects
    return [out("effects", estimator=effects[0], stage=effects[1])] if effects else []


def reference_of(model):
    return ["reference"] if "reference" in MODELS[model].options else []


def model_reference(wildcards):
    return auxiliary(*reference_of(wildcards.model))


def run_settings(wildcards):
    return STUDY.run_settings(wildcards.model, wildcards.forecaster)


def variant_inputs(wildcards):
    names = ["groups", "national", "population", "neighbours", "covariates", *reference_of(STUDY.first_run[0])]
    return auxiliary(*names, variant=wildcards.variant)


def variant_model(wildcards):
    return STUDY.variant(wildcards.variant).run_settings(*STUDY.first_run)


def variant_settings(wildcards):
    return STUDY.variant(wildcards.variant).outlook_settings


def changes_model(wildcards):
    return variant_model(wildcards) != STUDY.run_settings(*STUDY.first_run)


def figure_files(of_fits):
    names = {name: FIGURES[name].caption for name in figures_of(STUDY) if FIGURES[name].of_fits == of_fits}
    shown = {"caption": "../report/figure.rst", "category": "Figures"}
    pngs = [report(out("figure_png", figure=name), labels={"figure": names[name]}, **shown) for name in names]
    return {"png": pngs, "pdf": [out("figure_pdf", figure=name) for name in names]}


def targets(*stages):
    def once_the_data_fit(wildcards):
        return [f"{OUT}/{name}" for name in study_files(plan(), *stages)]

    return once_the_data_fit
