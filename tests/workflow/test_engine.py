"""How mortflow meets Snakemake. A failure here names what a new version of it has changed."""

import re
import sys

import pytest
import yaml

from studies import ROOT, TINY, Study, call, copy_of_the_workflow

pytestmark = pytest.mark.workflow
RULES = ROOT / "workflow/rules"
EXPECTED = {
    "folder": "{folder}",
    "has_configfile": "True",
    "is_module": "False",
    "is_main_process": "True",
    "is_real_run": "True",
    "targets": "{{'probe'}}",
    "uses_conda": "False",
    "python": sys.executable,
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("engine")
    (folder / "config.yaml").write_text("a: 1")
    (folder / "Snakefile").write_text(f"""
include: "{RULES}/engine.smk"

def ask(names):
    for name in names:
        try:
            print("Engine", name, getattr(Engine, name)())
        except Exception as error:
            print("Engine", name, repr(error))

ask({list(EXPECTED)})

onstart:
    ask(["is_real_run", "targets"])

rule probe:
    output: touch("done")
""")
    output = call([sys.executable, "-m", "snakemake", "--configfile", "config.yaml", "-c1", "probe"], folder)
    return folder, dict(re.findall(r"^Engine (\w+) (.*)", output, re.MULTILINE))


@pytest.mark.xdist_group("engine")
@pytest.mark.parametrize("name", re.findall(r"def (\w+)\(\)", (RULES / "engine.smk").read_text()))
def test_private_state(answers, name):
    assert answers[1][name] == EXPECTED[name].format(folder=answers[0]), f"Engine.{name} in engine.smk needs mending"


def test_no_other_rule_file_reads_it():
    assert [path.name for path in RULES.iterdir() if re.search(r"workflow\.(?!rst)\w", path.read_text())] == [
        "engine.smk"
    ]


def test_under_conda_evaluate_takes_the_environments_python(tmp_path):
    (tmp_path / "Snakefile").write_text(f'include: "{RULES}/engine.smk"\nprint("uses", PYTHON)\n')
    assert "uses python\n" in call([sys.executable, "-m", "snakemake", "--sdm", "conda", "--list-rules"], tmp_path)


def test_the_catalogs_snakefile_is_the_same_workflow(tmp_path):
    study = Study(tmp_path, TINY)
    assert Study(tmp_path, TINY, ROOT / "workflow").planned() == study.planned() > {"write_report"}
    assert yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    profiles = [(ROOT / folder / "profiles/default/config.yaml").read_text() for folder in (".", "workflow")]
    assert profiles[0] == profiles[1]


def test_the_forecasters_compile_where_no_cache_can_be_kept(tmp_path):
    """Permissions do not bind root, so the places are taken from numba."""
    script = """
import numba.core.caching, mortflow
numba.core.caching.CacheImpl._locator_classes = []
from mortflow.core.compiled import compiled
print(compiled()(lambda x: x + 1)(1))
"""
    (tmp_path / "job.py").write_text(script)
    assert call([sys.executable, "job.py"], tmp_path) == "2\n"


def test_another_processor_does_not_load_this_ones_code(tmp_path):
    script = "from mortflow.core.compiled import compiled\nf = compiled()(lambda x: x + 1)\nf(1)\n"
    (tmp_path / "job.py").write_text(script + "print(len(f.stats.cache_hits))")
    runs = [[], [], ["env", "NUMBA_CPU_NAME=generic"]]
    assert [call([*prefix, sys.executable, "job.py"], tmp_path) for prefix in runs] == ["0\n", "1\n", "0\n"]


def test_cached_code_loads_without_the_rest_of_the_compiler(tmp_path):
    script = """
import sys, numpy as np
from mortflow.core.compiled import compiled
print(compiled()(lambda count: np.ones(count))(3).sum(), "numba.np.linalg" in sys.modules)
"""
    (tmp_path / "job.py").write_text(script)
    assert [call([sys.executable, "job.py"], tmp_path) for _ in range(2)] == ["3.0 True\n", "3.0 False\n"]


def test_jobs_on_an_outlook_start_without_the_readers_and_interpolation(tmp_path):
    script = "import sys, mortflow.products.study_summary; print({'pydantic', 'scipy.interpolate'} & set(sys.modules))"
    assert call([sys.executable, "-c", script], tmp_path) == "set()\n"


LOOP = """
import sys
from mortflow.core.compiled import compiled
from mortflow.core.schedule import CHILD_YEARS
if sys.argv[1:] == ["full"]:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
loop = compiled()(lambda: CHILD_YEARS)
print(loop(), len(loop.stats.cache_hits))
"""


def test_cached_code_is_dropped_when_a_file_that_it_imports_changes(tmp_path):
    library = copy_of_the_workflow(tmp_path / "checkout") / "workflow"
    (tmp_path / "job.py").write_text(LOOP)
    command = ["env", f"PYTHONPATH={library}", sys.executable, "job.py"]
    assert [call(command, tmp_path) for _ in range(2)] == ["1.55 0\n", "1.55 1\n"]
    constants = library / "mortflow/core/schedule.py"
    constants.write_text(constants.read_text("utf-8").replace("CHILD_YEARS = 1.55", "CHILD_YEARS = 2.5"), "utf-8")
    assert call(command, tmp_path) == "2.5 0\n"


def test_a_full_or_damaged_cache_only_costs_time(tmp_path):
    (tmp_path / "job.py").write_text(LOOP)
    command = [sys.executable, "job.py"]
    assert call([*command, "full"], tmp_path) == call(command, tmp_path) == "1.55 0\n"
    for pattern in ("*.nbc", "*.nbi"):
        next(tmp_path.rglob(pattern)).write_bytes(b"")
        assert [call(command, tmp_path) for _ in range(2)] == ["1.55 0\n", "1.55 1\n"]
