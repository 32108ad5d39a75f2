"""The README's picture: the top of the report of `make run`. python -m benchmarks.picture OUT.png"""

import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

REPORT = Path(__file__).parents[1] / "results/simulated/report.html"


def main() -> None:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.set_viewport_size({"width": 1200, "height": 1400})
        page.goto(REPORT.as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        page.screenshot(path=sys.argv[1])
    Image.open(sys.argv[1]).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(sys.argv[1])


if __name__ == "__main__":
    main()
