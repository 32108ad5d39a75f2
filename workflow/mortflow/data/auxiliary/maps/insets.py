"""The far-off parts of a country, found from its outlines, and their places beside the mainland.

A box is its least x and y, and then its greatest.
"""

from itertools import combinations

import numpy as np

from mortflow.core.arrays import Array

GRID = 100  # cells along the longer side. Outlines whose boxes touch on it are one piece.
NEAR = 0.3  # of the mainland's longer side: what lies nearer stays in its place
LEAST_GAIN = 1.5  # Insets are made only if the mainland can be drawn so many times larger.
MOST_INSETS = 6
STRIP, MARGIN = 0.45, 0.06  # the insets' strip over the mainland's longer side, and a frame's margin over its own


def box_of(points: Array) -> Array:
    """Of some points, or of some boxes."""
    corners = points.reshape(-1, 2)
    return np.r_[corners.min(axis=0), corners.max(axis=0)]


def _side(box: Array) -> float:
    return float((box[2:] - box[:2]).max())


def _gap(first: Array, second: Array) -> float:
    return float(np.hypot(*np.maximum(first[:2] - second[2:], second[:2] - first[2:]).clip(min=0)))


def _pieces(boxes: Array) -> list[Array]:
    """The positions of the boxes that hang together."""
    from scipy.ndimage import label

    whole, is_land = box_of(boxes), np.zeros((GRID + 1, GRID + 1), bool)
    cells = ((boxes - np.tile(whole[:2], 2)) * GRID / max(_side(whole), 1e-12)).astype(int)
    for left, top, right, bottom in cells:
        is_land[left : right + 1, top : bottom + 1] = True
    piece = label(is_land, np.ones((3, 3)))[0][cells[:, 0], cells[:, 1]]
    return [np.flatnonzero(piece == number) for number in np.unique(piece)]


def _archipelagos(pieces: list[Array], boxes: Array, mainland: Array) -> list[Array]:
    """Pieces share an inset while they are much nearer to each other than to the mainland, or are too many."""
    while len(pieces) > 1:
        around = [box_of(boxes[piece]) for piece in pieces]
        away = [_gap(box, mainland) for box in around]
        pairs = combinations(range(len(pieces)), 2)
        share, i, j = min((_gap(around[i], around[j]) / min(away[i], away[j]), i, j) for i, j in pairs)
        if share > NEAR and len(pieces) <= MOST_INSETS:
            break
        pieces = [*(piece for k, piece in enumerate(pieces) if k not in (i, j)), np.r_[pieces[i], pieces[j]]]
    return sorted(pieces, key=lambda piece: boxes[piece, 1].min())


def parts_of(boxes: Array, features: Array) -> list[Array]:
    """The positions of the mainland's polygons, and then of each inset's. `features` numbers what each belongs to."""
    *others, main = sorted(_pieces(boxes), key=lambda piece: (len(set(features[piece])), _side(box_of(boxes[piece]))))
    while True:
        mainland = box_of(boxes[main])
        is_near = [_gap(box_of(boxes[piece]), mainland) <= NEAR * _side(mainland) for piece in others]
        if not any(is_near):
            break
        main = np.concatenate([main, *(piece for piece, near in zip(others, is_near, strict=True) if near)])
        others = [piece for piece, near in zip(others, is_near, strict=True) if not near]
    is_most = 2 * len(set(features[main])) > len(set(features))
    if not is_most or _side(box_of(boxes)) < LEAST_GAIN * _side(mainland):
        return [np.arange(len(boxes))]
    return [main, *_archipelagos(others, boxes, mainland)]


def frames_beside(mainland: Array, count: int) -> list[Array]:
    """The boxes of some insets: in a column to the left of a tall mainland, and in a row under a wide one."""
    left, top, right, bottom = mainland
    side = _side(mainland)
    strip, space = STRIP * side, 0.02 * side
    length = min(side / max(count, 1), strip)
    starts = length * np.arange(count)
    if bottom - top > right - left:
        return [np.array([left - space - strip, top + at, left - space, top + at + length - space]) for at in starts]
    return [np.array([left + at, bottom + space, left + at + length - space, bottom + 0.6 * strip]) for at in starts]


def fitted(points: Array, frame: Array) -> Array:
    """Points in the middle of a frame, as large as it allows."""
    box, room = box_of(points), (frame[2:] - frame[:2]) * (1 - 2 * MARGIN)
    scale = (room / (box[2:] - box[:2]).clip(min=1e-12)).min()
    return (points - (box[:2] + box[2:]) / 2) * scale + (frame[:2] + frame[2:]) / 2
