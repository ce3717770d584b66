"""The solids fraction at the wall without its flicker.

The gas cushion under a tube trembles and sheds small voids, which leave the same solids in place. Only a void
that lasts about as long as a bubble of the tube's size takes to pass it exchanges them.
"""

import numpy as np
from numpy.typing import NDArray

from bedflux.cases.formats.wall import RecordedElements
from bedflux.cases.reading.units import GRAVITY

Array = NDArray[np.float64]


def passage_time(diameter: Array) -> Array:
    """How long [s] a bubble takes to rise by its own diameter, at 0.711 √(g D) (Davies and Taylor)."""
    return diameter / (0.711 * np.sqrt(GRAVITY * diameter))


class Smoother:
    """dα̃/dt = (α − α̃) / passage time on some elements, advanced through successive pieces of a record."""

    def __init__(self, elements: RecordedElements) -> None:
        self._time = passage_time(np.array([tube.hydraulic_diameter for tube in elements.tubes]))[
            elements.tube
        ]
        self._last: Array | None = None

    def advance(self, steps: Array, fraction: Array) -> Array:
        """α̃ at each sample, (time, element). `steps` are the times since the sample before."""
        smooth, last = np.empty_like(fraction), fraction[0] if self._last is None else self._last
        for sample, share in enumerate(-np.expm1(-steps[:, None] / self._time)):
            last = smooth[sample] = last + share * (fraction[sample] - last)
        self._last = last
        return smooth
