"""The lines of config that settle a doubt about one file, written so that they can be pasted as they are."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mortflow.data.paths import SourceFile
from mortflow.data.settings import DataSettings, FileEntry, config_lines, quoted

FEW_FILES = 4  # Up to so many, advice is for one file. More are likely to be all of a kind.


def flow(value: Any) -> str:
    """A setting as YAML on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow, value))}]"
    if isinstance(value, str):
        return value if value.isascii() and value.isdigit() and value[0] != "0" else quoted(value)
    if isinstance(value, float):
        return f"{value:.10f}".rstrip("0").rstrip(".")
    return "null" if value is None else str(value).lower()


def amended(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with some changes. Mappings and lists keep what they held."""
    result = dict(settings)
    for key, value in changes.items():
        held = result.get(key)
        if isinstance(held, dict) and isinstance(value, dict):
            value = held | value
        elif isinstance(held, list):
            value = list(dict.fromkeys([*held, *value]))
        result[key] = value
    if "columns" in result:
        result["columns"] = {"region" if key == "prefecture" else key: name for key, name in result["columns"].items()}
    return result


def as_written(region: str | None, entry: str | FileEntry) -> dict[str, Any]:
    """An entry of `data.path` as a mapping, with only what differs from the defaults."""
    written = (
        {"file": entry} if isinstance(entry, str) else {"file": entry.file} | entry.model_dump(exclude_defaults=True)
    )
    return written | ({"region": region} if region and "region" not in written else {})


def path_lines(entries: list[dict[str, Any]]) -> str:
    """`data.path` with an entry on each line."""
    return "path:" + "".join(
        f"\n      - {flow(written if len(written) > 1 else written['file'])}" for written in entries
    )


@dataclass(frozen=True)
class Origin:
    """A file of a study, for its settings and for advice about them. A pandas table has no entry in `data.path`."""

    study: DataSettings
    file: SourceFile
    file_count: int = 1

    @cached_property
    def settings(self) -> DataSettings:
        """The settings that hold for this file."""
        return self.study.of_entry(self.file.entry)

    @property
    def on_disk(self) -> str:
        """The file, or the archive that holds it."""
        return str(next((path for path in (self.file.path, *self.file.path.parents) if path.exists()), self.file.root))

    def _for_all_files(self, changes: Mapping[str, Any]) -> str:
        merged = amended(self.study.model_dump(include=set(changes), exclude_defaults=True), changes)
        return "\n    ".join(f"{key}: {flow(value)}" for key, value in merged.items())

    def _for_this_file(self, position: int, changes: Mapping[str, Any]) -> str:
        entries = [as_written(*entry) for entry in self.study.entries]
        written = amended(entries[position], changes)
        if self.file.root.is_file() and not set("*?[") & set(written["file"]):
            entries[position] = written
        else:  # One file of a folder or pattern gets an entry beside it.
            entries.append(written | {"file": self.on_disk})
        return path_lines(entries)

    def advise(self, *choices: Mapping[str, Any], only_here: bool = False) -> str:
        """The end of a message: each choice as lines of config. `only_here` keeps them from the other files."""
        position = self.file.entry
        has_own = position is not None and isinstance(self.study.entries[position][1], FileEntry)
        is_apart = has_own or 1 < self.file_count <= FEW_FILES or (only_here and self.file_count > 1)
        lines = []
        for changes in choices:
            if position is not None and (is_apart or "region" in changes):
                lines.append(self._for_this_file(position, changes))
            else:
                lines.append(self._for_all_files(changes))
        return config_lines(*lines)
