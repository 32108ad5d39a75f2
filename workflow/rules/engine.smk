# All that mortflow needs of Snakemake and has no public route to. tests/workflow/test_engine.py tries each part.
import os
import shlex
import sys
from pathlib import Path

from snakemake.persistence import ParamsChange, PersistenceBase


class Engine:
    @staticmethod
    def folder():
        """That of these rules."""
        return Path(str(workflow.current_basedir))

    @staticmethod
    def has_configfile():
        return bool(workflow.overwrite_configfiles)

    @staticmethod
    def is_module():
        return workflow.modifier.parent_modifier is not None

    @staticmethod
    def is_main_process():
        return workflow.is_main_process

    @staticmethod
    def is_real_run():
        return bool(workflow.executor_plugin and workflow.is_main_process and not workflow.dryrun)

    @staticmethod
    def targets():
        return set(workflow.dag_settings.targets or ["all"])

    @staticmethod
    def uses_conda():
        return "CONDA" in {method.name for method in workflow.deployment_settings.deployment_method}

    @staticmethod
    def rerun_on(changes):
        """Repeat a job for which `changes(job)` names any. Snakemake repeats none that it has no record of."""
        has_record, params_changed = PersistenceBase.has_metadata, PersistenceBase.params_changed

        def any_change(records, job, file=None):
            return params_changed(records, job, file) or ParamsChange(only_new=changes(job), files=set(job.output))

        PersistenceBase.has_metadata = lambda records, job: has_record(records, job) or bool(changes(job))
        PersistenceBase.params_changed = any_change

    @staticmethod
    def python():
        """Snakemake puts this path into shell commands unquoted, so one with a space has to be quoted for it."""
        if sys.platform == "win32":  # cmd.exe knows only double quotes, and no path there holds one.
            path = sys.executable.strip('"')
            if set(path) & set(" &()^,;="):
                sys.executable = f'"{path}"'
            return path
        path = sys.executable if Path(sys.executable).exists() else shlex.split(sys.executable)[0]
        if shlex.quote(path) != path:
            sys.executable = shlex.quote(path)
        return path


# In a checkout, the library beside these rules is the one that plans and the one that runs.
if (Engine.folder().parent / "mortflow").is_dir():
    sys.path.insert(0, str(Engine.folder().parent))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")])))

import mortflow

HOME = Path(mortflow.snakefile()).parent
HOST_PYTHON = Engine.python()
PYTHON = "python" if Engine.uses_conda() else HOST_PYTHON
IS_MODULE = Engine.is_module()
# For the conda environment's post-deploy script, and for the cluster profile's status command.
os.environ.update(MORTFLOW_LIBRARY=str(Path(mortflow.__file__).parents[1]), MORTFLOW_HOME=str(HOME))
# Jobs make and drop large arrays all the time. Without this, glibc hands each back and must page it in again.
os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=134217728")
