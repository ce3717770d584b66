"""The bounds on the time step that are known before a run."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bedflux.cases import Case
from bedflux.cases.reading.units import GRAVITY
from bedflux.solver.setup.fluidization import fluidization

FREE_FALL = 0.2  # in units of √(smallest cell / g)
STEPS_PER_PULSE = 40
FALSE_INERTIA = 0.05  # of the bed's weight


def smallest_cell(lines: Iterable[NDArray[np.float64]]) -> float:
    return min(float(np.diff(line).min()) for line in lines)


def longest_step(case: Case, lines: Iterable[NDArray[np.float64]]) -> float:
    """[s], before `numerics.time_step_scale`."""
    cell, frequency = smallest_cell(lines), case.inlet.pulse_frequency
    falling = FREE_FALL * math.sqrt(cell / GRAVITY)
    if not frequency:
        return falling
    return min(falling, 1 / (STEPS_PER_PULSE * frequency), _following_pulses(case, cell, frequency))


def _following_pulses(case: Case, cell: float, frequency: float) -> float:
    """[s]. Gas that crosses several cells a step has as many times its inertia. In dense gas that shows."""
    velocity = fluidization(case).superficial_velocity + case.jet_flow / case.vessel.cross_section
    acceleration = 2 * math.pi * frequency * case.inlet.pulse_amplitude * velocity
    if not (pressure := case.gas.density * case.vessel.height * acceleration):
        return math.inf
    courant = 1 + FALSE_INERTIA * case.relative_pressure_drop * case.gas.pressure / pressure
    return courant * cell / (velocity * case.inlet.peak_share)
