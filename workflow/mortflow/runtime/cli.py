"""The `mortflow` command: a thin way to start a study and hand it to Snakemake."""

import os
import sys
from argparse import ArgumentParser
from pathlib import Path

from mortflow import __version__

CONFIG = "config.yaml"


def snakefile() -> str:
    """The path of the workflow's Snakefile, in a wheel's installation or in a checkout."""
    package = Path(__file__).parents[1]
    carried = package / "_workflow" / "Snakefile"
    return str(carried if carried.exists() else package.parents[1] / "Snakefile")


def _init(folder: Path) -> None:
    target, starter = folder / CONFIG, Path(snakefile()).parent / "config" / "starter.yaml"
    if target.exists():
        sys.exit(f"mortflow: {target} already exists, and was left as it is. Edit it, or choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(starter.read_bytes())
    except OSError as error:
        sys.exit(f"mortflow: {target} cannot be written ({error.strerror}). Choose another folder.")
    print(f"Wrote {target}. Edit it, then in that folder run: mortflow run --cores 2")


def _run(arguments: list[str]) -> None:
    own_config = any(argument.startswith("--configfile") for argument in arguments)
    if not (own_config or Path(CONFIG).exists()):
        sys.exit(f"mortflow: this folder has no {CONFIG}. Write one with `mortflow init .`, or pass --configfile.")
    for position in range(1, len(arguments)):
        name = arguments[position]
        carried = Path(snakefile()).parent / "workflow" / "profiles" / name
        if arguments[position - 1] == "--profile" and carried.is_dir() and not Path(name).exists():
            arguments[position] = str(carried)
    # --configfile takes every word up to the next option, so it may not come last.
    config = [] if own_config else ["--configfile", CONFIG]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *config, "--snakefile", snakefile(), *arguments])


def main() -> None:
    """Parse the command line."""
    if sys.argv[1:2] == ["run"] and sys.argv[2:] not in (["-h"], ["--help"]):
        return _run(sys.argv[2:])
    parser = ArgumentParser(prog="mortflow", description="Mortality forecasts by region, sex and age.")
    parser.add_argument("--version", action="version", version=f"mortflow {__version__}")
    commands = parser.add_subparsers(required=True)
    commands.add_parser("init", help=f"write a commented {CONFIG} into a folder").add_argument("folder", type=Path)
    commands.add_parser(
        "run",
        help=f"run the study in this folder's {CONFIG}",
        usage="mortflow run --cores N [Snakemake's options] [-- TARGET]",
        description="Targets: ingest, smooth, metrics, forecast, report, all. "
        "--profile also takes the name of one of mortflow's: batched, slurm or cluster-generic.",
    )
    _init(parser.parse_args().folder)
