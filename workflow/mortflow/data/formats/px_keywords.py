"""The keywords that come before the data in a PC-Axis file: KEYWORD[language]("key", ...)="value", ...;"""

import re
from dataclasses import dataclass

from mortflow.core.errors import InputError

_START = rb"""[\s;]*+([\w-]++)\s*(?:\[([^\]\n]*)\])?\s*(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*=\s*"""
_KEYWORD = re.compile(_START)
# Offices put quotes and semicolons inside strings, so a string ends only where a line or a keyword does.
_END_OF_STRINGS = re.compile(rb'"[\s,]*;(?=[ \t]*(?:[\r\n]|$)|' + _START + b")")
_FURTHER = re.compile(rb'\s*+"')
_END = re.compile(b";")


@dataclass(frozen=True)
class Keywords:
    """The values in the file's default language, as written, by keyword and keys. The cells follow at `data_start`."""

    written: dict[tuple[str, ...], str]
    data_start: int

    def items(self, *key: str) -> list[str]:
        """A list of strings, which is empty if the keyword is absent."""
        return _strings(self.written.get(key, ""))

    def text(self, *key: str) -> str:
        """One text, in which # breaks a line."""
        return " ".join(self.items(*key)).replace("#", " ")


def _strings(written: str) -> list[str]:
    written = written.strip().rstrip(",").rstrip()
    if not written.startswith('"'):
        return [written] if written else []
    joined = re.sub(r'"[ \t]*[\r\n]\s*"', "", written[1:-1])
    return [item.replace('""', '"').strip() for item in re.split(r'"\s*,\s*"', joined)]


def read_keywords(text: bytes, name: str) -> Keywords:
    """The keywords of a file's text in UTF-8."""
    by_language: dict[str, dict[tuple[str, ...], str]] = {"": {}}
    position = 0
    while found := _KEYWORD.match(text, position):
        keyword, language, keys = (part.decode() for part in found.groups(b""))
        position = found.end()
        if keyword.upper() == "DATA":
            default = by_language[""].get(("LANGUAGE",), "").strip('" ')
            return Keywords(by_language.get(default, {}) | by_language[""], position)
        is_quoted = text.startswith(b'"', position)
        end = _END_OF_STRINGS.search(text, position + 1) if is_quoted else _END.search(text, position)
        if not end:
            break
        written = by_language.setdefault(language.strip('" '), {})
        written[keyword.upper(), *_strings(keys)] = text[position : end.end() - 1].decode()
        position = end.end()
        # Against the specification, some offices go on with a note in further strings, each with its own semicolon.
        while (more := _FURTHER.match(text, position)) and (end := _END_OF_STRINGS.search(text, more.end())):
            written[keyword.upper(), *_strings(keys)] += "," + text[more.end() - 1 : end.end() - 1].decode()
            position = end.end()
    line = text.count(b"\n", 0, len(text) - len(text[position:].lstrip())) + 1
    raise InputError(
        f'{name}, line {line}: a PC-Axis file needs KEYWORD="value"; here, and DATA= at its end. '
        + ("Correct that line." if b"DATA" in text[position:] else "It was cut short: download it again.")
    )
