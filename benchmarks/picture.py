"""The README's picture: the report on simulated data, with a made-up map. python -m benchmarks.picture OUT.png"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

import mortflow


def _hexagon(number: int, name: str) -> dict[str, object]:
    row, column = divmod(number, 4)
    turn = np.pi / 3 * (np.arange(7) + 0.5)
    ring = np.c_[np.cos(turn) + 3**0.5 * (column + row % 2 / 2), np.sin(turn) + 1.5 * row] / 10
    return {"properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]}}


def main() -> None:
    cube = mortflow.simulate(prefectures=14, years=(1995, 2023))
    features = [_hexagon(*pair) for pair in enumerate(cube.prefecture.values.tolist())]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        cube[["deaths", "exposure"]].to_dataframe().rename_axis(index={"prefecture": "county"}).to_csv(
            f"{folder}/simulated.csv"
        )
        Path(folder, "map.json").write_text(json.dumps({"features": features}))
        command = [str(Path(sys.executable).with_name("mortflow")), "forecast", "simulated.csv", "--map", "map.json"]
        subprocess.run(command, cwd=folder, check=True)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.set_viewport_size({"width": 1200, "height": 1200})
        page.goto(Path(folder, "results/simulated/report.html").as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        page.screenshot(path=sys.argv[1])
    Image.open(sys.argv[1]).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(sys.argv[1])


if __name__ == "__main__":
    main()
