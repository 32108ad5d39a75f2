"""Rows of text, made a column at a time with NumPy, several times as fast as Python formats their cells.

A *piece* holds one stretch of text for each row, as an array of word × row. A word is four bytes of UTF-8, and a text
that needs fewer is filled up with a byte that UTF-8 never uses. `joined` sets pieces side by side and drops that byte.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mortflow.core.arrays import Array

FILLER = b"\xff"
BLANK = np.uint32(0xFFFFFFFF)
ROWS = 15_000  # at a time. They stay in the processor's cache, in which a power of two would collide.
MOST_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(23)])  # all that a double holds exactly
_WHOLE_POWERS = np.array([10**power for power in range(20)], np.uint64)


def texts(cells: Sequence[str], least_words: int = 0) -> Array:
    """A piece with a row for each text. A piece of one row stands for the same text in all."""
    encoded = [cell.encode() for cell in cells]
    words = max(-(-max(map(len, encoded)) // 4), least_words)
    content = b"".join(cell.ljust(4 * words, FILLER) for cell in encoded)
    return np.frombuffer(content, np.uint32).reshape(len(cells), words).T


def joined(pieces: Sequence[Array], rows: int) -> bytes:
    """The first row of every piece, then the second, and so on."""
    words = np.concatenate([np.broadcast_to(piece, (len(piece), rows)) for piece in pieces])
    return words.T.tobytes().translate(None, FILLER)


@cache
def _groups(places: int, outer_zeros: str) -> Array:
    """The word of each group of digits, without its "leading" or "trailing" zeros, and then of each with them.

    A group of three digits follows the decimal point, which goes when its digits do.
    """
    digits = np.indices((10,) * places, np.uint8).reshape(places, -1).T
    step = 1 if outer_zeros == "leading" else -1
    is_kept = np.logical_or.accumulate(digits[:, ::step] > 0, axis=1)[:, ::step]
    whole = digits + np.uint8(ord("0"))
    if places == 3:
        whole, is_kept = np.insert(whole, 0, ord("."), axis=1), is_kept[:, [0, 0, 1, 2]]
    return np.concatenate([np.where(is_kept, whole, FILLER[0]), whole]).copy().view(np.uint32).ravel()


def _last_four(numbers: Array) -> tuple[Array, Array]:
    """Whole numbers without their last four digits, and those digits."""
    rest = numbers // 10_000
    return rest, (numbers - rest * 10_000).view(np.int64)


def _whole_words(numbers: Array) -> list[Array]:
    words, rest = list[Array](), numbers
    while not words or rest.any():
        rest, group = _last_four(rest)
        words.append(_groups(4, "leading").take(group + 10_000 * (rest > 0)))
    words[0][numbers == 0] = texts(["0"]).item()
    return words[::-1]


def _fraction_words(fractions: Array, decimals: Array) -> list[Array]:
    """The point and the digits of `fractions` / 10 ** `decimals`, without trailing zeros."""
    if not fractions.any():
        return []
    count = int(decimals.max()) // 4  # groups of four, after the first of three
    rest = fractions * _WHOLE_POWERS.take(3 + 4 * count - decimals)
    words, is_followed = [], np.zeros(len(rest), bool)
    for _ in range(count):
        rest, group = _last_four(rest)
        words.append(_groups(4, "trailing").take(group + 10_000 * is_followed))
        is_followed |= group > 0
    return [_groups(3, "trailing").take(rest.view(np.int64) + 1_000 * is_followed), *words[::-1]]


def _scientific(sizes: Array, digits: int) -> tuple[Array, Array, Array]:
    """Each size's leading digits as a whole number and its power of ten, or zeros where these are not sure.

    The scaling rounds once. That can only change the digits of a size that it leaves next to a half.
    """
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log(sizes.astype(np.float32)) / np.float32(np.log(10)) + 1e-5)  # a quick guess
        is_sure = abs(digits - 1 - exponent) < len(_POWERS)
        exponent = np.where(is_sure, exponent, 0).astype(np.int64)
        shift = digits - 1 - exponent
        scaled = sizes * _POWERS.take(np.maximum(shift, 0))
        if shift.min() < 0:
            scaled /= _POWERS.take(np.maximum(-shift, 0))
        leading = np.rint(scaled)
        is_sure &= abs(scaled - leading) < 0.5 - _POWERS[digits] * 2.0**-53
        is_sure &= (scaled >= _POWERS[digits - 1]) & (leading < _POWERS[digits])
    return np.where(is_sure, leading, 0), exponent * is_sure, is_sure | (sizes == 0)


@cache
def _exponents() -> Array:
    """The word of each power of ten, at that index."""
    return texts([f"e{power:+03}" for power in (*range(100), *range(-99, 0))])[0]


def numerals(values: Array, digits: int) -> Array:
    """A piece with each value exactly as `%.{digits}g` gives it, and nothing for NaN."""
    if not 1 <= digits <= MOST_DIGITS:
        raise ValueError(f"digits must be from 1 to {MOST_DIGITS}, but is {digits}")
    values = np.asarray(values, float)
    leading, exponent, is_sure = _scientific(abs(values), digits)
    has_exponent = (exponent < -4) | (exponent >= digits)
    decimals = digits - 1 - exponent * ~has_exponent
    unit = _POWERS.take(decimals)
    whole = np.floor(leading / unit)
    fractions = (leading - whole * unit).astype(np.int64).view(np.uint64)
    words = [*_whole_words(whole.astype(np.int64)), *_fraction_words(fractions, decimals)]
    if (is_negative := np.signbit(values) & is_sure).any():
        words.insert(0, np.where(is_negative, texts(["-"]).item(), BLANK))
    if has_exponent.any():
        words.append(np.where(has_exponent, _exponents().take(exponent), BLANK))
    piece = np.array(words)
    if is_sure.all():
        return piece
    piece = blanked(piece, ~is_sure)
    if len(doubtful := np.flatnonzero(~is_sure & ~np.isnan(values))):
        exact = texts([f"{value:.{digits}g}" for value in values[doubtful].tolist()], len(piece))
        piece = np.concatenate([piece, np.full((len(exact) - len(piece), len(values)), BLANK)])
        piece[:, doubtful] = exact
    return piece


def blanked(piece: Array, is_blank: Array) -> Array:
    """A piece without the text of some rows."""
    return piece | (is_blank * BLANK)
