"""The pictures of docs/tour.md, drawn by its own code on the demo's data. python -m benchmarks.tour_pictures"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

import mortflow

ROOT = Path(__file__).parents[1]


def draw(folder: Path) -> None:
    """Write each picture that the tour shows into a folder. It has the name of the variable that holds it."""
    section = (ROOT / "docs/tour.md").read_text(encoding="utf-8").split("## Pictures")[1].split("\n## ")[0]
    names: dict[str, Any] = {"mortflow": mortflow}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        mortflow.simulate(prefectures=12, years=(2004, 2023))[["deaths", "exposure"]].to_dataframe().to_csv(
            "mortality.csv"
        )
        shutil.copy(ROOT / "resources/demo/map.geojson", "regions.geojson")
        exec("\n".join(re.findall(r"```python\n(.*?)```", section, re.DOTALL)), names)
    for name in re.findall(r"images/(\w+)\.png", section):
        path = folder / f"{name}.png"
        names[name].savefig(path, dpi=110)
        Image.open(path).convert("RGB").quantize(128, Image.Quantize.MEDIANCUT).save(path, optimize=True)


if __name__ == "__main__":
    draw(ROOT / "docs/images")
