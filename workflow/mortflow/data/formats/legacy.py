"""Whether text that was decoded with a guessed code page looks right.

A table has only a few words that are not ASCII, which is too little for a statistical detector. Of twelve tables with
two names each, charset-normalizer 3.5 decoded five right, and not the one in Windows-1252.
"""

import re
import unicodedata

_WESTERN_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "áàâãçéêíóôõúü",  # Portuguese
    "áàçéèíìïñóòúùü",  # Spanish, Catalan and Italian
    "áäéèëïóößü",  # German and Dutch
    "åäæéèöøóòôü",  # Danish, Norwegian and Swedish
    "äåõöšüž",  # Finnish and Estonian
    "áæðéíóöøúýþ",  # Icelandic and Faroese
)
_JOINERS = "’‘´·–—…\u00a0\u00ad"
_OPENERS = _JOINERS + "“„‚«»‹¿¡§©®•°ºª¹²µ"
_LETTER = "[A-Za-zÀ-ÖØ-öø-ÿŠšŽžŒœ]"
_NOT_LETTER = "(?![À-ÖØ-öø-ÿŠšŽžŒœ])[^\x00-\x7f]"
_GARBLED = re.compile(
    rf"{_LETTER}(?![{_JOINERS}]){_NOT_LETTER}{_LETTER}"  # a sign inside a word, as in Wroc³aw
    rf"|(?![{_OPENERS}]){_NOT_LETTER}{_LETTER}{{2}}"  # or at its start, as in £ódŸ
    r"|[a-z][À-ÖØ-Þ](?![a-z])|[Ÿƒ]|èk"
    r"|(?![–—…•·\u00a0]{4})[^\x00-\x7f]{4}|^[À-ÿ]{3}$"  # another script, as in Ìîñêâà
    r"|[\u0370-\u03ff\u2500-\u25ff\ufffd]"
)
_FOREIGN_PAGES = ("windows-1250", "windows-1251", "windows-1253", "windows-1254", "windows-1257", "cp850")
_ASIAN_PAGES = ("cp932", "gbk", "big5", "cp949")


def decoded(content: bytes, encoding: str) -> str | None:
    """The text, or None if the bytes are not valid."""
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def foreign_words(content: bytes) -> list[bytes]:
    """The distinct words that are not ASCII."""
    return [word for word in dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", content)) if not word.isascii()]


def _accents(text: str) -> set[str]:
    return {letter for letter in re.findall(_LETTER, text.lower()) if not letter.isascii()}


def garbled_word(words: list[bytes], encoding: str) -> bytes | None:
    """A word that no Western European language would have, if these are decoded so."""
    texts = [word.decode(encoding, "replace") for word in words]
    used = _accents("".join(texts))
    # Turkish ı and ş, and Hungarian ő, fall on letters that Icelandic and Estonian use in other company.
    misplaced = "[ýþÝÞ]" if not used & set("áíóúæ") else "õ(?!e)" if "á" in used and "ä" not in used else "$^"
    for word, text in zip(words, texts, strict=True):
        parts = [_accents(part) for part in re.split(f"[{_JOINERS}]", text)]
        of_one_language = all(any(part <= set(alphabet) for alphabet in _WESTERN_ALPHABETS) for part in parts)
        if not of_one_language or _GARBLED.search(text) or re.search(misplaced, text):
            return word
    return None


def may_be_japanese(content: bytes) -> bool:
    """Western text often decodes as CP932 too, but then its 'kanji' stand alone inside Latin words."""
    text = decoded(content, "cp932") or ""
    runs = {match.groups() for match in re.finditer(r"([A-Za-z]?)([^\x00-\x7f]+)([A-Za-z]?)", text)}
    words = [
        len(run) > 2 or (not (before or after) and all(unicodedata.east_asian_width(c) in "WF" for c in run))
        for before, run, after in runs
    ]
    return sum(words) * 2 > len(words)


def is_usual_japanese(content: bytes) -> bool:
    """Chinese, Korean and Cyrillic decode as CP932 too, but to half-width kana and rare kanji."""
    characters = [c for c in set(content.decode("cp932", "ignore")) if not c.isascii()]
    usual = [c for c in characters if b"\x81" <= c.encode("cp932", "replace") < b"\x98\x73"]  # up to JIS level 1
    return len(usual) * 2 >= len(characters)


def other_readings(word: bytes) -> str:
    """What a word would be in other code pages, for the user to choose from."""
    readings = {page: decoded(word, page) or "" for page in (*_FOREIGN_PAGES, *_ASIAN_PAGES)}
    return ", ".join(f"{page} for '{text[:20]}'" for page, text in readings.items() if text.isalpha())
