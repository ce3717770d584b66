"""How long a run will take on one core of this machine, to within a factor of two."""

import math
import statistics
import time

import numpy as np

from bedflux.cases import Case
from bedflux.cases.geometry.grid import grid_lines
from bedflux.cases.reading.units import GRAVITY
from bedflux.solver.mesh.load import FREEBOARD_COST, SURFACES
from bedflux.solver.setup.fluidization import Fluidization
from bedflux.solver.setup.longest_step import longest_step, smallest_cell

# Measured on the shipped cases, on a machine that takes _USUAL_PROBE for `_probe`.
_USUAL_PROBE = 8.0e-5  # s
_PER_CELL = {2: 1.0e-7, 3: 2.7e-7}  # s, for each step of a cell among the solids
_PER_STEP = 3.5e-4  # s, whatever the grid
_PER_RUN = 8.0  # s, to start and to write the report
_FURTHER_CLASS = 0.55  # its cost, relative to that of a cell with one class
_SPURT = 1.25  # the fastest solids' speed along each axis, over (g H (U − U_mf))^⅓


def expected_steps(case: Case, flow: Fluidization) -> float:
    lines = grid_lines(case)
    excess = flow.superficial_velocity + case.jet_flow / case.vessel.cross_section - flow.minimum_velocity
    speed = case.dimensions * _SPURT * (GRAVITY * case.bed.height * max(excess, 0.0)) ** (1 / 3)
    by_speed = speed / math.sqrt(smallest_cell(lines) * case.grid.spacing)
    return case.time.end * max(by_speed, 1 / longest_step(case, lines)) / case.numerics.time_step_scale


def expected_seconds(case: Case, flow: Fluidization) -> float:
    """With the kernels compiled."""
    x, y, *z = grid_lines(case)
    in_row = (len(x) - 1) * (len(z[0]) - 1 if z else 1)
    filled = case.vessel.volume_below(case.vessel.height) / math.prod(
        float(np.ptp(line)) for line in (x, y, *z)
    )
    among_solids = int(np.count_nonzero(y[:-1] < max(SURFACES) * case.bed.height))
    rows = among_solids * (1 + _FURTHER_CLASS * (len(case.solids) - 1)) + FREEBOARD_COST * (
        len(y) - 1 - among_solids
    )
    step = _PER_STEP + _PER_CELL[case.dimensions] * filled * in_row * rows
    return float(_PER_RUN + expected_steps(case, flow) * step) * _probe() / _USUAL_PROBE


def _probe() -> float:
    """Seconds for some vector arithmetic on arrays of a kernel's size, which needs no compiler."""
    first, second, result = np.ones((3, 40_000), np.float32)
    times = []
    for _ in range(101):
        began = time.perf_counter()
        for operation in (np.multiply, np.divide, np.add, np.maximum) * 3:
            operation(first, second, out=result)
        times.append(time.perf_counter() - began)
    return statistics.median(times)
