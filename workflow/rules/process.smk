# The Snakemake process itself: where it finds the library, and what it says and holds as it starts and ends.
import atexit
import os
import shlex
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

# In a checkout, the library beside these rules is the one that plans and the one that runs.
WORKFLOW = Path(str(workflow.current_basedir)).parent
if (WORKFLOW / "mortflow").is_dir():
    sys.path.insert(0, str(WORKFLOW))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(WORKFLOW), os.getenv("PYTHONPATH")])))

# Snakemake puts this path into shell commands unquoted, which fails in a folder whose name has a space.
PYTHON = sys.executable if Path(sys.executable).exists() else shlex.split(sys.executable)[0]
sys.executable = shlex.quote(PYTHON)

from mortflow.runtime.digests import LIBRARY
from mortflow.core.errors import InputError
from mortflow.runtime.job import say
from mortflow.runtime.lock import claim

os.environ.update(MORTFLOW_LIBRARY=str(LIBRARY.parent))  # for the conda environment's post-deploy script
IS_MODULE = workflow.modifier.parent_modifier is not None


@contextmanager
def plain_refusals():
    try:
        yield
    except InputError as error:
        atexit.unregister(repeat_summary)
        # Snakemake's scheduler would swallow an exit message, and at exit this one is the last line.
        atexit.register(print, f"\nmortflow: {error}\n", file=sys.stderr)
        sys.exit(1)


def show(path):
    if Path(path).exists():
        say(Path(path).read_text(encoding="utf-8"))


def repeat_summary(folder):
    """`ingest` is the user's check of their data, so it answers even when there is nothing to do."""
    if workflow.executor_plugin and workflow.is_main_process and not workflow.dryrun and asked_for() == {"ingest"}:
        show(folder / SUMMARY)


def asked_for():
    return set(workflow.dag_settings.targets or ["all"])


def start_run():
    atexit.unregister(repeat_summary)
    with plain_refusals():
        claim(Path(OUT))


def end_run():
    if asked_for() & {"all", "metrics", "report"}:
        show(HEADLINE)
    elif Path(LAYOUT).exists():
        with suppress(InputError):  # `ingest` and `smooth` need no windows.
            years = json.loads(Path(LAYOUT).read_text(encoding="utf-8"))["years"]
            if note := STUDY.window_note(STUDY.windows(*years)):
                say(note)
    say(f"The results are in {Path(OUT).absolute()}")
    if asked_for() & {"all", "report"}:
        say(f"Start with {OUT}/report.html")


if not IS_MODULE:
    atexit.register(repeat_summary, Path.cwd())  # By then Snakemake has left the working directory.
