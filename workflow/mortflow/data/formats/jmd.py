"""`format: jmd`: downloading the prefectures' files from the Japanese Mortality Database."""

import hashlib
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import requests

from mortflow.core.errors import InputError
from mortflow.core.files import atomic, write_text
from mortflow.core.progress import progress
from mortflow.core.release import __version__
from mortflow.data.paths import SourceFile, jmd_files
from mortflow.data.settings import DataSettings

CONCURRENT_REQUESTS = 2
ATTEMPTS = 4
FIRST_WAIT = 1.0
TIMEOUT = (10, 60)
DEADLINE = 300
MAX_BYTES = 20 * 2**20


class _TransientError(Exception):
    """A failure that another attempt may not meet."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


def _asked_wait(header: str) -> float:
    """The seconds that Retry-After asks for, as a number or as a date."""
    try:
        return float(header) if header.isdigit() else parsedate_to_datetime(header).timestamp() - time.time()
    except ValueError:
        return 0.0


def _check_body(body: bytes, url: str) -> str:
    """The file's version line, if the body is a whole file in the HMD layout."""
    if body.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<"):
        raise InputError(
            f"{url} returned an HTML page instead of data. The site may be under maintenance or behind a "
            "proxy's login: open the address in a browser, and check data.base_url."
        )
    text = body.decode(errors="replace").lstrip("\ufeff")
    title, *rows = [line.split() for line in text.splitlines() if line.strip()] or [[]]
    if len(rows) < 2 or [cell.lower() for cell in rows[0][:2]] != ["year", "age"]:
        raise _TransientError("the body is cut off or damaged: it has no table")
    if any(len(row) != len(rows[0]) for row in rows) or not rows[-1][1].endswith("+"):
        raise _TransientError("the body is cut off in the middle of a year")
    return " ".join(title)


def _request(url: str) -> bytes:
    started, body = time.monotonic(), bytearray()
    try:
        headers = {"User-Agent": f"mortflow/{__version__}"}
        with requests.get(url, timeout=TIMEOUT, stream=True, headers=headers) as response:
            status = response.status_code
            if status >= 500 or status in (408, 429):
                raise _TransientError(f"HTTP status {status}", _asked_wait(response.headers.get("Retry-After", "")))
            if status != 200:
                raise InputError(f"{url} answered with HTTP status {status}. Check data.base_url.")
            for chunk in response.iter_content(2**14):
                body += chunk
                if len(body) > MAX_BYTES or time.monotonic() - started > DEADLINE:
                    raise _TransientError("the body does not end")
    except requests.exceptions.ChunkedEncodingError:
        raise _TransientError("the body is cut off") from None
    except requests.RequestException as error:
        raise _TransientError(type(error).__name__) from None
    return bytes(body)


def _download(url: str) -> tuple[bytes, str]:
    wait = 0.0
    for attempt in range(ATTEMPTS):
        time.sleep(max(wait, attempt and FIRST_WAIT * 2 ** (attempt - 1)))
        try:
            body = _request(url)
            return body, _check_body(body, url)
        except _TransientError as error:
            reason, wait = str(error).rstrip("."), error.wait
        if wait > DEADLINE:
            raise InputError(f"{url} asks to be left alone for {wait / 60:.0f} minutes ({reason}). Run again then.")
    raise InputError(
        f"{url} could not be downloaded in {ATTEMPTS} attempts ({reason}). Check the connection and "
        "data.base_url, then run again: the files that arrived are kept."
    )


def _record_path(file: SourceFile) -> Path:
    return file.path.with_suffix(".json")


def recorded(file: SourceFile) -> dict[str, Any]:
    """A downloaded file's record, after checking the file against it."""
    if not (file.path.exists() and _record_path(file).exists()):
        raise InputError(f"{file.path} has not been downloaded. Run snakemake with --forcerun download_jmd.")
    record = json.loads(_record_path(file).read_text(encoding="utf-8"))
    if hashlib.sha256(file.path.read_bytes()).hexdigest() != record["sha256"]:
        raise InputError(
            f"{file.path} no longer matches the checksum recorded at its download. "
            "Delete it and run snakemake with --forcerun download_jmd, or read edited files with data.format: hmd."
        )
    return record


def _fetch(file: SourceFile, settings: DataSettings) -> dict[str, Any]:
    if not (file.path.exists() and _record_path(file).exists()):
        url = f"{settings.base_url.rstrip('/')}/{file.path.relative_to(file.root).as_posix()}"
        body, version = _download(url)
        record = {
            "url": url,
            "sha256": hashlib.sha256(body).hexdigest(),
            "version": version,
            "downloaded": date.today().isoformat(),
        }
        write_text(_record_path(file), json.dumps(record, ensure_ascii=False, indent=1))
        with atomic(file.path) as scratch:
            scratch.write_bytes(body)
    return recorded(file)


def download(settings: DataSettings) -> list[dict[str, Any]]:
    """Fetch the files that are not on disk yet. Returns every file's URL, checksum, version line and date."""
    files = jmd_files(settings)
    pool = ThreadPoolExecutor(CONCURRENT_REQUESTS)
    try:
        futures = [pool.submit(_fetch, file, settings) for file in files]
        records = [future.result() for future in progress(futures, "files")]
    finally:
        pool.shutdown(cancel_futures=True)
    versions = {match[0] for record in records if (match := re.search(r"ver\.\S+", record["version"]))}
    if len(versions) > 1:
        raise InputError(
            f"the files in {files[0].root} come from different releases ({', '.join(sorted(versions))}). "
            "Delete the folder to download one release, or point data.base_url at an archived one."
        )
    return records


def citation(settings: DataSettings) -> str:
    """The acknowledgement that the JMD asks of everyone who publishes results from its data."""
    downloaded = max(recorded(file)["downloaded"] for file in jmd_files(settings))
    return (
        "Japanese Mortality Database. National Institute of Population and Social Security Research. "
        f"Available at https://www.ipss.go.jp/p-toukei/JMD/index-en.asp (data downloaded on {downloaded})."
    )
