"""The `mortflow` command: a thin way to start a study and hand it to Snakemake."""

import glob
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.core.progress import say
from mortflow.core.release import __version__
from mortflow.runtime import starter
from mortflow.runtime.config_file import read_config
from mortflow.runtime.launch import INTERRUPTED, INTERRUPTED_STATUS, run_snakemake
from mortflow.runtime.receipts import RESULTS

CONFIG = "config.yaml"
# With these, Snakemake's own output is what the user asked for.
_ASKS_FOR_OUTPUT = (
    r"-[npvqFfk]*[npvqSDl][npvqFfk]*|--(dry|list|lint|logger|verbose|quiet|print|report).*|--.*(summary|dag|graph)"
)


def snakefile() -> str:
    """The path of the workflow's Snakefile, in a wheel's installation or in a checkout.

    Returns
    -------
    str
        The path, for a `module` statement in a workflow of your own.

    Examples
    --------
    >>> mortflow.snakefile().endswith("Snakefile")
    True
    """
    package = Path(__file__).parents[1]
    carried = package / "_workflow" / "Snakefile"
    return str(carried if carried.exists() else package.parents[1] / "Snakefile")


def _init(args: Namespace) -> None:
    target, example = args.folder / CONFIG, Path(snakefile()).parent / "config" / "starter.yaml"
    if target.exists():
        raise InputError(f"{target} already exists, and was left as it is. Edit it, or choose another folder.")
    args.folder.mkdir(parents=True, exist_ok=True)
    with target.open("xb") as file:
        file.write(example.read_bytes())
    say(f"Wrote {target}. Edit it, then in that folder run: mortflow run")


def _config_files(arguments: list[str]) -> list[Path]:
    """The words after --configfile, up to the next option."""
    files, is_listing = [], False
    for argument in arguments:
        if argument.startswith("-"):
            option, _, attached = argument.partition("=")
            is_listing = option.startswith("--configfile")
            if is_listing and attached:
                files.append(Path(attached))
        elif is_listing:
            files.append(Path(argument))
    return files


def _expanded(paths: list[Path]) -> list[Path]:
    """The files that patterns such as *.csv stand for, which the shells of Windows pass on as they are."""
    found = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        found += [Path(match) for match in matches] or [path]
    return found


def _run(arguments: list[str]) -> None:
    def given(pattern: str) -> bool:
        return any(re.fullmatch(pattern, argument) for argument in arguments)

    if not (given("--configfile.*") or Path(CONFIG).exists()):
        raise InputError(
            f"this folder has no {CONFIG}. Start with `mortflow report FILE`, write one with `mortflow init .`, "
            "or pass --configfile."
        )
    for path in _config_files(arguments) if given("--configfile.*") else [Path(CONFIG)]:
        read_config(path)  # Snakemake would end in a traceback, and name no line.
    for position in range(1, len(arguments)):
        name = arguments[position]
        carried = Path(snakefile()).parent / "workflow" / "profiles" / name
        if arguments[position - 1] == "--profile" and carried.is_dir() and not Path(name).exists():
            arguments[position] = str(carried)
    # These take every word up to the next option, so they may not come last.
    options = [] if given("--configfile.*") else ["--configfile", CONFIG]
    options += [] if given(_ASKS_FOR_OUTPUT) else ["--logger", "mortflow"]
    on_cluster = given("--(executor|jobs).*|-[ej].*") or (given("--profile.*") and not given(".*batched/?"))
    options += [] if on_cluster or given("--cores.*|-c.*") else ["--cores", "all"]
    cache = Path(os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache")
    if not os.access(next(folder for folder in (cache, *cache.parents) if folder.exists()), os.W_OK):
        os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake/cache").absolute())  # Snakemake needs one.
    run_snakemake([*options, "--snakefile", snakefile(), *arguments])


def _start(args: Namespace) -> None:
    import yaml

    from mortflow.config import load_study

    files = _expanded(args.files)
    for path in [*files, *filter(None, [args.map, args.neighbours, args.covariates])]:
        if not path.exists():
            raise InputError(f"{path} does not exist. A relative path starts from {Path.cwd()}.")
    name = args.name
    if not name:
        name = starter.name_after(files[0])
        starter.check_folder_is_free(name)
    text = starter.config_text(files, name, args.horizon, args.map, args.neighbours, args.covariates, args.causes)
    load_study(yaml.safe_load(text))
    starter.write_config(Path(CONFIG), text)
    say(f"Wrote {CONFIG}. To repeat or extend the study, edit it and use: mortflow run")
    _run(["--cores", args.cores, *args.targets])


def _check(args: Namespace) -> None:
    from mortflow.data.read import check
    from mortflow.data.settings import DataSettings

    if args.files:
        settings = DataSettings(path=list(map(str, args.files)), causes=args.causes)
    elif args.configfile.exists():
        from mortflow.config import load_study

        settings = load_study(read_config(args.configfile)).data
    else:
        raise InputError(f"there is no {args.configfile}. Name the files to check, or a config with --configfile.")
    say(check(settings).rstrip())


def _clean(args: Namespace) -> None:
    from mortflow.config import load_study
    from mortflow.runtime.lock import claim
    from mortflow.runtime.manifest import MANIFEST, clean

    results, config = args.directory / RESULTS, args.configfile or args.directory / CONFIG
    if args.configfile or config.exists():
        folders = [results / load_study(read_config(config)).name]
    else:
        folders = sorted(results.glob("*/"))
    if not (folders := [folder for folder in folders if (folder / MANIFEST).exists()]):
        raise InputError(f"{results} has no manifest of this study, so nothing is known to be stale. Run it first.")
    for folder in folders:
        claim(folder)
        removed, edited = clean(folder, dry_run=args.dry_run)
        for name in removed if args.dry_run else ():
            say(str(folder / name))
        say(f"{'Would remove' if args.dry_run else 'Removed'} {len(removed):,} stale files from {folder}.")
        for name in edited:
            say(f"Kept {folder / name}, which is stale but has been edited, or was not written by mortflow.")


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="mortflow", description="Mortality forecasts by region, sex and age.")
    parser.add_argument("--version", action="version", version=f"mortflow {__version__}")
    commands = parser.add_subparsers(required=True)
    report = commands.add_parser("report", help=f"write a {CONFIG} for some files, and make the report")
    forecast = commands.add_parser("forecast", help="the same, with all tables, figures and the workbook")
    check = commands.add_parser("check", help="print how some files are read, and what they hold")
    check.add_argument("--configfile", type=Path, default=Path(CONFIG), help="the study to check, if no file is named")
    for command, count in ((report, "+"), (forecast, "+"), (check, "*")):
        command.add_argument("files", nargs=count, type=Path, metavar="FILE", help="deaths and populations, or rates")
        command.add_argument("--causes", metavar="NAME", help="the column or other dimension with causes of death")
    for command, targets in ((report, ["--", "page"]), (forecast, [])):
        command.add_argument("--horizon", type=int, default=30, help="years beyond the data (default: 30)")
        command.add_argument("--map", type=Path, help="the regions' outlines: GeoJSON, TopoJSON or a zipped shapefile")
        command.add_argument(
            "--neighbours", type=Path, help="outlines, or a table of region and neighbour (default: the map)"
        )
        command.add_argument("--covariates", type=Path, help="a table with a region column, then numbers")
        command.add_argument("--name", help="results go to results/NAME (default: the first file's name)")
        command.add_argument("--cores", default="all", help="how many to use (default: all)")
        command.set_defaults(action=_start, targets=targets)
    commands.add_parser(
        "run",
        help=f"run the study in this folder's {CONFIG}",
        usage="mortflow run [Snakemake's options] [-- TARGET]",
        description="Targets: ingest, smooth, metrics, forecast, page, report, all. "
        "--profile also takes the name of one of mortflow's: batched, slurm or cluster-generic.",
    )
    init = commands.add_parser("init", help=f"write a commented {CONFIG} into a folder")
    init.add_argument("folder", type=Path)
    clean = commands.add_parser("clean", help="remove the files that earlier settings left in a study's results")
    clean.add_argument("--configfile", type=Path, help=f"the study (default: {CONFIG}, or else all in results/)")
    clean.add_argument("-d", "--directory", type=Path, default=Path(), help="the folder that holds results/")
    clean.add_argument("-n", "--dry-run", action="store_true", help="only list them")
    for command, action in ((check, _check), (init, _init), (clean, _clean)):
        command.set_defaults(action=action)
    return parser


def main() -> None:
    """Parse the command line."""
    try:
        if sys.argv[1:2] == ["run"] and sys.argv[2:] not in (["-h"], ["--help"]):
            return _run(sys.argv[2:])
        args = _parser().parse_args()
        args.action(args)
    except KeyboardInterrupt:
        say(INTERRUPTED, sys.stderr)
        sys.exit(INTERRUPTED_STATUS)
    except InputError as error:
        sys.exit(f"mortflow: {error}")
    except OSError as error:
        sys.exit(f"mortflow: {error.filename} cannot be used ({error.strerror}). Check the path and its permissions.")
