"""Japan as a grid of equal tiles, by the prefectures' standard numbers."""

from collections.abc import Sequence

from mortflow.data.japan import prefecture_number

_GRID = """
.. .. .. .. .. .. .. .. .. .. .. 01
.. .. .. .. .. .. .. .. .. .. 02 ..
.. .. .. .. .. .. .. .. .. 05 03 ..
.. .. .. .. .. .. .. .. .. 06 04 ..
.. .. .. .. .. .. .. 17 16 15 07 ..
.. .. .. 32 31 28 26 18 20 10 09 08
.. .. 35 34 33 27 25 21 19 11 13 12
41 40 .. .. .. 29 24 23 22 14 .. ..
42 44 .. 38 37 30 .. .. .. .. .. ..
43 45 .. 39 36 .. .. .. .. .. .. ..
.. 46 .. .. .. .. .. .. .. .. .. ..
47 .. .. .. .. .. .. .. .. .. .. ..
"""
_TILES = {
    int(tile): (row, column)
    for row, line in enumerate(_GRID.strip().splitlines(), start=1)
    for column, tile in enumerate(line.split(), start=1)
    if tile.isdigit()
}


def japan_tiles(names: Sequence[str]) -> list[tuple[int, int]] | None:
    """Each region's row and column, if all are prefectures of Japan."""
    tiles = [_TILES[number] for number in map(prefecture_number, names) if number]
    return tiles if len(set(tiles)) == len(names) > 1 else None
