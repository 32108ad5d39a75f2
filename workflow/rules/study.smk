# A whole study: its config, its rules, and what a run says and holds as it starts and ends.
import atexit
import json
import time
from importlib.metadata import version

from snakemake.utils import min_version

min_version("9.27")


include: "engine.smk"


# Snakemake merges config files, so the demo is read only when no other study is given.
if "data" not in config and not Engine.has_configfile():

    configfile: str(HOME / "config/config.yaml")


include: "common.smk"
include: "data.smk"
include: "fanova.smk"
include: "models.smk"
include: "backtest.smk"
include: "forecast.smk"
include: "paths.smk"
include: "estimates.smk"
include: "indicators.smk"
include: "causes.smk"
include: "variants.smk"
include: "report.smk"


report: "../report/workflow.rst"


from mortflow.core.progress import say
from mortflow.runtime.contents import write_contents
from mortflow.runtime.lock import claim
from mortflow.runtime.manifest import keep_edited, leftovers, write_manifest
from mortflow.runtime.receipts import changed_settings
from mortflow.core.versions import versions

STARTED = time.time()


def unconfirmed_settings(job):
    """Those of a job of this study that its outputs' receipts do not show."""
    settings = {name: value for name, value in job.params.items() if name != "command"}
    is_ours = "code" in settings and all(file.startswith(f"{OUT}/") for file in job.output)
    return changed_settings(job.output, settings, job.input) if is_ours else set()


Engine.rerun_on(unconfirmed_settings)


def show(path):
    if Path(path).exists():
        say(Path(path).read_text(encoding="utf-8"))


def repeat_summary(folder):
    """`ingest` is the user's check of their data, so it answers even when there is nothing to do."""
    if not REFUSALS and Engine.is_real_run() and Engine.targets() == {"ingest"}:
        show(folder / SUMMARY)


def record_files(is_whole):
    """Write the manifest, and return the plan that it follows, if the data are read and fit the study."""
    try:
        current = Plan.read(STUDY, Path(LAYOUT))
    except (InputError, FileNotFoundError):
        return None
    inputs = [Path(path) for paths in (data_paths(), *AUXILIARY_PATHS.values()) for path in paths]
    used = json.loads(Path(LAYOUT).read_bytes()).get("versions", {}) if Engine.uses_conda() else versions()
    used["snakemake"] = version("snakemake")
    with plain_refusals():
        write_contents(Path(OUT), current)
        manifest = write_manifest(Path(OUT), current, inputs, used, None if is_whole else STARTED)
    for line in leftovers(manifest, Path(OUT)):
        say(line)
    return current


def end_run():
    asked = Engine.targets()
    if shows_headline := asked & {"all", "metrics", "report"}:
        show(HEADLINE)
    if current := record_files("all" in asked):
        if not shows_headline and (note := STUDY.window_note(current.windows)):
            say(note)
        if asked & {"all", "forecast"} and not current.has_totals:
            say("The data hold rates alone, so there are no weights for the regions, and no totals are made.")
    say(f"The results are in {Path(OUT).absolute()}")
    if asked & {"all", "report", "page"}:
        say(f"Start with {out('report')}")
    if asked == {"page"}:
        say("For the tables, the workbook, the figures and the other forecasts, use: mortflow run")


if not IS_MODULE:
    atexit.register(repeat_summary, Path.cwd())  # By then Snakemake has left the working directory.

    onstart:
        atexit.unregister(repeat_summary)
        with plain_refusals():
            claim(Path(OUT))
            for line in keep_edited(Path(OUT)):
                say(line)

    onsuccess:
        end_run()
