"""Calibrate the bounds of one cell of the backtest, or of a block, and score it.

This script takes arguments, not Snakemake's job object, whose import would be a third of each cell's time.
"""

from argparse import ArgumentParser, Namespace

from mortflow.runtime.job import logged

from mortflow.core.cubes import write_raw
from mortflow.core.errors import InputError
from mortflow.core.windows import USUAL_SIZES, parse_span
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.scoring.evaluate import evaluate, read_record


def arguments() -> Namespace:
    parser = ArgumentParser(description=__doc__)
    for name in ("curves", "smoothed", "output", "log", "model", "forecaster", "sex", "code"):
        parser.add_argument(f"--{name}", required=True)
    parser.add_argument("--origins", type=parse_span, required=True)
    parser.add_argument("--horizons", type=parse_span, required=True)
    parser.add_argument("--sizes", type=int, nargs="*", help=f"{', '.join(USUAL_SIZES)}, or none for the default ones")
    parser.add_argument("--methods", nargs="+", required=True)
    parser.add_argument("--levels", type=float, nargs="+", required=True)
    parser.add_argument("--future-shocks", type=lambda given: given != "False", default=True, metavar="True|False")
    return parser.parse_args()


def main(args: Namespace) -> None:
    sizes = dict(zip(USUAL_SIZES, args.sizes, strict=False))
    assumptions = Assumptions(future_shocks=args.future_shocks)
    record, prefectures, attrs = read_record(args.curves, args.smoothed, args.sex, sizes, args.methods, assumptions)
    cells = record.windows.cells(args.origins, args.horizons)
    if not cells or not set(cells) <= set(record.windows.cells()):
        raise InputError(f"{args.output} is outside the backtest. Check backtest.test_years and backtest.horizon.")
    as_block = len(args.origins) * len(args.horizons) > 1
    variables = evaluate(record, prefectures, cells, args.methods, args.levels, as_block=as_block)
    labels = {"model": args.model, "forecaster": args.forecaster, "sex": args.sex}
    write_raw(variables, args.output, "Backtest forecasts, bounds and scores", attrs | labels)


if __name__ == "__main__":
    args = arguments()
    settings = {name: getattr(args, name) for name in ("sizes", "methods", "levels", "future_shocks", "code")}
    with logged(args.log, "evaluate", [args.output], settings, [args.curves, args.smoothed]):
        main(args)
