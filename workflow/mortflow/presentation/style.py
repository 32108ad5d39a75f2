"""The look that all figures share."""

import textwrap
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mortflow.core.files import PathLike, atomic
from mortflow.presentation.results import Results

WIDTH = 7.2  # inches: two journal columns
MARK_HEIGHT = 0.13
AGE, HORIZON, LOG_RATE, PER_1000 = "Age (years)", "Horizon (years)", "ln(deaths per person-year)", "per 1,000"
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,  # Otherwise each title's place is searched for at every draw.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#EEEEEE",
    "lines.linewidth": 1.3,
    "lines.markersize": 3,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "text.parse_math": False,  # A dollar sign in a region's name is text.
}


def short(name: str) -> str:
    """A region's name, on at most two lines that fit a panel."""
    return textwrap.fill(name, 20, max_lines=2, placeholder="…")


def wrapped(label: str, width: int = 42) -> str:
    """An axis's label, on lines that fit beside a panel."""
    return textwrap.fill(label, width)


def legend_name(name: str) -> str:
    """`short`, such that an underscore at its start does not hide it from a legend."""
    return "\u200b" * name.startswith("_") + short(name)


def panels(rows: int, columns: int, height: float = 2.1, **options: Any) -> tuple[Figure, Any]:
    """A figure with a grid of axes, each row so many inches high."""
    figure = Figure(
        figsize=(WIDTH if columns > 1 else 0.75 * WIDTH, 0.8 + max(rows * height, 2.4)), layout="constrained"
    )
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def legend(figure: Figure, title: str | None = None, columns: int = 4) -> None:
    """One legend for all panels, above them."""
    entries = {text: h for axes in figure.axes for h, text in zip(*axes.get_legend_handles_labels(), strict=True)}
    columns = columns if figure.get_figwidth() == WIDTH else 2
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, title=title)


def whole_numbers(axis: Any) -> None:
    """Ticks only at integers."""
    axis.set_major_locator(ticker.MaxNLocator(nbins="auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def log_scale(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high / low < 4:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(5))
    elif high / low < 100:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.yaxis.set_minor_locator(ticker.NullLocator())


def _lay_out(figure: Figure, bottom: float) -> None:
    """Place everything once. Matplotlib would search for each place again in each format, and that is its main cost."""
    every_axis = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for axis in every_axis:
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)
    for axes in figure.axes:
        for artist in (*axes.lines, *axes.collections, *axes.patches):
            artist.set_in_layout(False)  # They are clipped to their panel.
    ConstrainedLayoutEngine(rect=(0, bottom, 1, 1 - bottom)).execute(figure)
    figure.set_layout_engine(None)
    for axis in every_axis:
        axis.set_major_locator(ticker.FixedLocator(axis.get_majorticklocs().tolist()))


def styled(texts: Sequence[str], *, look: bool = True) -> AbstractContextManager[None]:
    """The shared style, with a font for the texts. Without `look`, only what the texts need to be shown rightly."""
    settings: dict[Any, Any] = _STYLE | {"font.family": ["DejaVu Sans"]} if look else {"text.parse_math": False}
    if max("".join(texts), default="") > "\u2e80":
        # Importing the font's package would change the style of every other figure in the process.
        package = find_spec("matplotlib_fontja")
        assert package and package.origin
        font_manager.fontManager.addfont(Path(package.origin).parent / "fonts" / "ipaexg.ttf")
        settings["font.family"] = [*settings.get("font.family", mpl.rcParams["font.family"]), "IPAexGothic"]
    return mpl.rc_context(settings)


def save_figure(draw: Callable[[Results], Figure], results: Results, paths: Sequence[PathLike]) -> None:
    """Draw a figure in the shared style, name its source, and write it in each path's format."""
    with styled([results.mark, results.word, *results.shown]):
        figure = draw(results)
        lines = textwrap.wrap(results.mark, int(19 * figure.get_figwidth()))
        strip = MARK_HEIGHT * len(lines) / figure.get_figheight()
        figure.text(0.01, 0.006, "\n".join(lines), size=6.5, color="#B03000" if results.warnings else "#666666")
        figure.set_dpi(_STYLE["savefig.dpi"])
        _lay_out(figure, strip)
        for path in map(Path, paths):
            options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if path.suffix == ".png" else {}
            with atomic(path) as scratch:
                figure.savefig(scratch, format=path.suffix[1:], metadata={"Title": results.mark}, **options)
