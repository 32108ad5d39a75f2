"""Looking words up in vocabulary.yaml."""

import re
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

import yaml

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
VOCABULARY = yaml.load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"), _LOADER)
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i"})


def region_name(text: str) -> str:
    """A name without stray or invisible spaces, and with its accents composed."""
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text)).split())


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Text as it is compared: lower case, half width, single spaces."""
    return " ".join(unicodedata.normalize("NFKC", region_name(text)).casefold().split())


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Folded text without accents, and with punctuation as spaces."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", fold(text).translate(_LETTERS)))
    return " ".join(re.split(r"[\W_]+", unicodedata.normalize("NFC", bare))).strip()


def _entries(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split(",")))


@cache
def words(kind: str) -> frozenset[str]:
    """The words of a kind, as `plain` writes them."""
    return _entries(VOCABULARY[kind])


@cache
def weak_words(kind: str) -> frozenset[str]:
    """The names that a column of this kind has only where no better one is there."""
    return _entries(VOCABULARY["weak"][kind]) if kind in VOCABULARY["weak"] else frozenset()


@cache
def _pattern(kinds: tuple[str, ...]) -> re.Pattern[str]:
    phrases = sorted({phrase for kind in kinds for phrase in words(kind)}, key=lambda phrase: (-len(phrase), phrase))
    unspaced = [phrase for phrase in phrases if re.search("[\u3040-\u9fff]", phrase)]
    spaced = "|".join(re.escape(phrase) for phrase in phrases if phrase not in unspaced)
    # A phrase stands whole: no letter touches it, and no digit touches a digit of its own.
    whole = rf"(?<![^\W\d])(?!(?<=\d)\d)(?:{spaced})(?![^\W\d])(?!(?<=\d)\d)"
    return re.compile("|".join([whole, *unspaced]))


def find(text: str, *kinds: str) -> list[tuple[str, str]]:
    """The (kind, phrase) of every phrase of these kinds in some plain text, the longest where several fit."""
    return [(next(k for k in kinds if phrase in words(k)), phrase) for phrase in _pattern(kinds).findall(text)]


def without(text: str, *kinds: str) -> str:
    """Plain text without the phrases of these kinds."""
    return " ".join(_pattern(kinds).sub(" ", text).split())
