"""Tubes that only chance tells apart, and intervals that cover the scatter between them."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from bedflux.cases import Case
from bedflux.cases.formats.wall import RecordedTube
from bedflux.cases.geometry.placement import has_seam
from bedflux.cases.schema.tubes import Bundle

Array = NDArray[np.float64]
Labels = NDArray[np.intp]


def equivalent_tubes(case: Case, tubes: Sequence[RecordedTube]) -> Labels:
    """A number for each tube, which equivalent ones share: a row of a slice, or mirror images between walls.

    Anything else in the bed may make a real difference between them, so then each tube stands alone.
    """
    vessel, bundles = case.vessel, case.bundles
    others = case.tubes or case.bodies or case.baffles or case.jets or case.has_throughflow or vessel.file
    plain = not others and case.inlet.distributor == "porous"
    repeats = mirrored = False
    if plain and len({(bundle.axis, bundle.horizontal_pitch) for bundle in bundles}) == 1:
        across = bundles[0].order[0]
        repeats = vessel.periodic[across] and not any(has_seam(each, vessel, across) for each in bundles)
        mirrored = not vessel.periodic[across] and all(map(_is_symmetric, bundles))

    def key(tube: RecordedTube) -> Hashable:
        if tube.row is None or not (repeats or mirrored):
            return tube.name
        return tube.bundle, tube.row, 0 if repeats else round(abs(tube.center[0]), 9)

    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key(tube), len(numbers)) for tube in tubes], dtype=np.intp)


def _is_symmetric(bundle: Bundle) -> bool:
    import shapely

    outline, image = (shapely.Polygon(bundle.outline.points * (side, 1)) for side in (1, -1))
    return not bundle.fins and bool(outline.hausdorff_distance(image) < 1e-3 * outline.length)


def covering(values: Array, ci95: Array, labels: Labels | None = None) -> Array:
    """The 95 % half-widths of like means, widened by what the means tell of each other.

    A signal of rare bursts looks steady wherever it missed them, so none is taken as surer, for its size,
    than all are together. And a circulation that outlasts the window shows in no series, but only in the
    scatter between the equivalent means, which share a label.

    In a staggered slice, a tube's interval then holds a long run's value in 98 % or more of windows of 3 to
    14 s, and a row's in 87 %.
    """
    from scipy.special import stdtrit

    labels = np.arange(len(values)) if labels is None else np.unique(labels, return_inverse=True)[1]
    counts = np.bincount(labels)[labels]
    level = np.bincount(labels, values)[labels] / counts
    told, paired, floor = np.isfinite(ci95), counts > 1, np.nan
    if values[told].any():
        floor = float(np.linalg.norm(ci95[told]) / np.linalg.norm(values[told]))
    if level[paired].any():
        deviations = (values - level)[paired] * np.sqrt(counts[paired] / (counts[paired] - 1))
        student = stdtrit(len(values) - labels.max() - 1, 0.975)
        floor = np.fmax(floor, student * np.linalg.norm(deviations) / np.linalg.norm(level[paired]))
    return np.fmax(ci95, floor * level)
