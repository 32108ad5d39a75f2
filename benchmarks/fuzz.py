"""Fuzz the parsers that are our own: python -m benchmarks.fuzz px|json|header SECONDS [FIRST_SEED]

Each input is a small simulated table with a few random edits. It must give a cube or an `InputError`, within the caps
on time and memory. Any other input is kept in the working folder.
"""

import json
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import mortflow

MOST_BYTES, MOST_SECONDS = 4 * 2**30, 10
LABELS = {
    "region": ["Land", "North", "South"],
    "sex": ["women", "men"],
    "year": ["2010", "2011"],
    "age": ["0", "1-19", "20-39", "40-59", "60-79", "80+"],
    "contents": ["Deaths", "Mean population"],
}
CURVES = {"North": [4, 3, 9, 40, 210, 330], "South": [6, 7, 15, 71, 380, 540], "Land": [10, 10, 24, 111, 590, 870]}
PEOPLE = {"North": 9_000, "South": 15_000, "Land": 24_000}
WORDS = ["", " ", "0", "-1", "1e999", "9" * 30, "2010", "85+", "Total", "unknown", "age", "region", "men", "²", "٣"]
WORDS += ["-", "..", '"', ";", ",", "=", ":", "(", ")", "\n", "\0", "Deaths", "2010Q1", "1 January 2010", "1-4", "<5"]
VALUES: list[Any] = [None, True, 0, -1, 10**9, 1.5, float("inf"), "", "0", "x", [], [[]], [None], {}, {"0": {}}]


def _counts(region: str) -> list[int]:
    return [count for deaths in CURVES[region] for count in (deaths, PEOPLE[region])]


CELLS = [count for region in LABELS["region"] for count in _counts(region) * 4]


def pc_axis() -> str:
    """With most of the keywords that are read."""
    lines = ['CHARSET="ANSI"', 'CODEPAGE="utf-8"', 'LANGUAGE="en"', 'STUB="region","sex","year"']
    lines += ['HEADING="age","contents"', 'CONTVARIABLE="contents"', 'CODES("region")="0","1","2"']
    lines += [f'VALUES("{name}")={json.dumps(labels)[1:-1]}' for name, labels in LABELS.items()]
    lines += ['TIMEVAL("year")=TLIST(A1,"2010"-"2011")', 'ELIMINATION("region")="Land"', 'UNITS("Deaths")="number"']
    lines += ['HIERARCHIES("region")="0","0":"1","0":"2"', 'NOTE="Simulated."', '"A further note."']
    return ";\n".join([*lines, f"DATA={' '.join(map(str, CELLS))};"])


def json_stat() -> dict[str, Any]:
    """With most of the members that are read."""
    about: dict[str, Any] = {name: {"label": name, "category": {"index": labels}} for name, labels in LABELS.items()}
    about["region"]["category"] |= {"child": {"Land": ["North", "South"]}, "label": {"Land": "Land"}}
    about["region"]["extension"] = {"eliminationValueCode": "Land"}
    about["contents"]["category"]["unit"] = {"Deaths": {"label": "number", "multiplier": 0}}
    roles = {"time": ["year"], "geo": ["region"], "metric": ["contents"]}
    sizes = list(map(len, LABELS.values()))
    return {"id": [*LABELS], "size": sizes, "role": roles, "dimension": about, "value": CELLS, "status": {"0": "p"}}


def table(rng: random.Random) -> list[list[str]]:
    """Titles, a header of one or two rows, and blocks for the sexes."""
    rows = [["Simulated counts"], ["Unit:", "number"], []]
    ages = [text for age in LABELS["age"] for text in (age, "")]
    for sex in LABELS["sex"]:
        if rng.random() < 0.5:
            rows += [[sex], ["", "", *ages], ["region", "year", *LABELS["contents"] * 6]]
            rows += [[name, year, *map(str, _counts(name))] for name in LABELS["region"] for year in LABELS["year"]]
        else:
            rows += [[sex], ["region", "contents", "age", *LABELS["year"]]]
            for name in LABELS["region"]:
                for i, count in enumerate(_counts(name)):
                    rows.append([name, LABELS["contents"][i % 2], LABELS["age"][i // 2], str(count), str(count)])
    return [*rows, [], ["Source: a simulation"]]


def _edit_list(items: list[Any], choices: list[Any], rng: random.Random) -> None:
    at, other = rng.randrange(len(items) + 1), rng.choice(items or choices)
    length = rng.choice([0, 1, 1, 1, 2, 10, 1000])
    items[at : at + length] = rng.choice([[], [rng.choice(choices)], [other], [other] * 3])


def _edit_json(node: Any, rng: random.Random) -> None:
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if isinstance(node[key], dict | list) and node[key] and rng.random() < 0.75:
        _edit_json(node[key], rng)
    elif rng.random() < 0.25:
        del node[key]
    else:
        node[key] = rng.choice([*VALUES, *WORDS])


def edited(kind: str, seed: int) -> str:
    """The input of a seed."""
    rng = random.Random(seed)
    edits = range(rng.choice([1, 1, 2, 3, 6]))
    if kind == "px":
        head, _, data = pc_axis().partition("DATA")
        tokens = [re.findall(r"\w+|\W", text) for text in (head, f"DATA{data}")]
        for _ in edits:
            _edit_list(tokens[rng.random() < 0.2], WORDS, rng)
        return "".join(tokens[0] + tokens[1])
    if kind == "json":
        document = json.loads(json.dumps(json_stat()))
        for _ in edits:
            document = json.loads(json.dumps(document))
            _edit_json(document or [0], rng)
        return json.dumps(document)
    rows = table(rng)
    for _ in edits:
        if rng.random() < 0.3 or not rows:
            _edit_list(rows, [[], ["Total"], ["age", "2010"]], rng)
        else:
            _edit_list(rng.choice(rows[: rng.choice([8, 100])]), WORDS, rng)
    width = max(map(len, rows), default=0) * (rng.random() < 0.7)
    return "\n".join(",".join(row + [""] * (width - len(row))) for row in rows)


def outcome(text: str, path: Path) -> str:
    """A cube or a refusal. Anything else is raised."""
    path.write_text(text, encoding="utf-8")
    try:
        with warnings.catch_warnings(action="ignore", category=mortflow.DataWarning):
            mortflow.read_data(path)
    except mortflow.InputError:
        return "refused"
    return "read"


def _too_slow(*_: object) -> None:
    raise KeyboardInterrupt(f"over {MOST_SECONDS} seconds")  # which no reader takes for damage


def main() -> None:
    kind, end, seed = sys.argv[1], time.monotonic() + float(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 0
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGALRM, _too_slow)
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            text = edited(kind, seed)
            signal.alarm(MOST_SECONDS)
            try:
                counts[outcome(text, Path(folder, "table.txt"))] += 1
            except (Exception, KeyboardInterrupt) as error:
                place = traceback.extract_tb(error.__traceback__)
                frame = [frame for frame in place if "mortflow" in frame.filename][-1]
                fault = f"{type(error).__name__} in {Path(frame.filename).name}:{frame.lineno}"
                if not counts[fault]:
                    Path(f"fuzz-{kind}-{seed}.txt").write_text(text, encoding="utf-8")
                    print(f"seed {seed}: {fault}: {error}", flush=True)
                counts[fault] += 1
            signal.alarm(0)
            seed += 1
    print(dict(counts))


if __name__ == "__main__":
    main()
