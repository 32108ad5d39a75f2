"""A report in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


def settle(page):
    page.wait_for_selector("body[aria-busy=false]", timeout=60_000)


def traces(page, chart):
    """What a chart draws, by name."""
    drawn = page.evaluate("id => document.getElementById(id).data.map(t => [t.name, t.customdata ?? t.y])", chart)
    return {name: np.array(values, dtype=float) for name, values in drawn}


def download(page, view, kind):
    """A view's SVG, PNG or CSV file."""
    page.wait_for_timeout(110)  # Chromium drops downloads beyond ten a second.
    with page.expect_download() as started:
        page.click(f".take[data-of={view}] button:text-is('{kind}')")
    return started.value.path()


@contextmanager
def opened(path, expected_error=None, **device):
    """The page. On leaving, it must have logged no error, opened no dialog and asked only for itself and its parts."""
    executable = os.getenv("MORTFLOW_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    if not executable:
        pytest.skip("needs Chromium: install it, or set MORTFLOW_CHROMIUM to its path")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=[*QUIET.split(), "--disable-sync"])
        page, faults, requests = browser.new_page(offline=True, **device), [], []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        settle(page)
        yield page
        browser.close()
    assert not [fault for fault in faults if not (expected_error and expected_error in str(fault))]
    assert all(url.startswith((path.as_uri(), f"{(path.parent / 'report').as_uri()}/")) for url in requests)
