"""Which regions of a map share a border."""

import numpy as np
import shapely

from mortflow.core.arrays import Array
from mortflow.data.auxiliary.maps.matching import Match

# Borders that were simplified one area at a time leave slivers. This is the widest, over the root of the smaller area.
WIDEST_GAP = 0.01


def touching(match: Match) -> Array:
    """Pair × 2: the positions of regions that touch, overlap or lie only a sliver apart. A pair may come repeatedly."""
    shapes, owners = [], []
    for polygons, region in zip(match.layer.polygons, match.regions, strict=True):
        for outer, *holes in polygons if region is not None else ():
            if len(outer) >= 3:
                shapes.append(shapely.Polygon(outer, [hole for hole in holes if len(hole) >= 3]))
                owners.append(region)
    if not shapes:
        return np.empty((0, 2), int)
    gap = WIDEST_GAP * np.sqrt(np.abs(shapely.area(shapes)))
    first, second = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=gap)
    from_smaller = gap[first] <= gap[second]
    return np.array(owners)[np.c_[first, second][from_smaller]]
