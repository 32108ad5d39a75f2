"""Reading a config file as Snakemake does, as JSON or else YAML in UTF-8, but naming the line of any fault."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from mortflow.core.errors import InputError


def _advice(line: str) -> str:
    if "\\" in line and '"' in line:
        return "Write a Windows path in single quotes, or with / for each \\."
    if "\t" in line:
        return "Indent with spaces, not tabs."
    return "Check the indentation and brackets there and just above, and put quotes around a value that has : or *."


def _parse(text: str, path: Path) -> Any:
    import yaml  # It would slow the start of every command.

    with suppress(ValueError):
        return json.loads(text)
    try:
        return yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        position, problem = mark.index if mark else 0, error.problem
    except yaml.reader.ReaderError as error:
        position, problem = error.position, error.reason
    except ValueError as error:
        raise InputError(
            f"{path} has a value that YAML takes for a date or number ({error}). Put it in quotes."
        ) from None
    lines = text.rstrip().split("\n")
    number = min(text.count("\n", 0, position) + 1, len(lines))
    raise InputError(f"{path}, line {number}: this is not valid YAML ({problem}). {_advice(lines[number - 1])}")


def read_config(path: Path) -> dict[str, Any]:
    """The keys and values of a config file."""
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        number = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {number}: the text is not UTF-8. Save the file with that encoding.") from None
    config = _parse(text, path)
    if not isinstance(config, dict | None):
        raise InputError(f"{path} holds no keys. Write each as `key: value`, with a space after the colon.")
    return config or {}
