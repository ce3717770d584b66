"""Where a case's own drag law lifts its bed, and the tuning that moves that to a measured velocity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bedflux.cases import Case
from bedflux.cases.reading.units import GRAVITY
from bedflux.kernels.compiler import Array
from bedflux.kernels.drag_laws import DRAG_LAWS


@dataclass(frozen=True)
class Fluidization:
    minimum_velocity: float  # superficial, m/s
    superficial_velocity: float
    terminal_velocities: tuple[float, ...]  # of one particle of each class
    drag_diameters: tuple[float, ...]  # m, what the drag law takes for each class's diameter


def volume_shares(case: Case) -> Array:
    volumes = np.array([solid.mass_fraction / solid.density for solid in case.solids])
    return volumes / volumes.sum()


def fluidization(case: Case) -> Fluidization:
    """Tuning scales the diameters of all classes by one factor, which keeps the shape of the law."""
    law, gas, voidage = DRAG_LAWS[case.model.drag], case.gas, 1 - case.bed.packing_limit
    shares = volume_shares(case)
    weights = np.array([(solid.density - gas.density) * GRAVITY for solid in case.solids])
    diameters = np.array([solid.sphericity * solid.diameter for solid in case.solids])

    def drag(voidage: float, slip: float, diameter: float) -> float:
        """Per volume of solids, with the pressure gradient that comes with it, N/m³."""
        return (
            float(law.drag_per_solids(voidage, slip, diameter, gas.density, gas.viscosity)) * slip / voidage
        )

    def lift(velocity: float, scale: float) -> float:
        drags = [drag(voidage, velocity / voidage, scale * diameter) for diameter in diameters]
        return float(shares @ (drags - weights))

    def terminal_velocity(diameter: float, weight: float) -> float:
        return _root_of_rising(lambda slip: drag(1.0, slip, diameter) - weight)

    measured = case.bed.minimum_fluidization_velocity
    if measured is not None:
        diameters *= _root_of_rising(lambda scale: -lift(measured, scale))
    minimum = measured or _root_of_rising(lambda velocity: lift(velocity, 1.0))
    velocity = _superficial_velocity(case, minimum)
    return Fluidization(
        minimum, velocity, tuple(map(terminal_velocity, diameters, weights)), tuple(diameters)
    )


def _superficial_velocity(case: Case, minimum: float) -> float:
    inlet = case.inlet
    if mass_flow := inlet.mass_flow_of(case.gas):
        return mass_flow / (case.gas.density * case.vessel.cross_section)
    return inlet.superficial_velocity or (inlet.fluidization_number or 0.0) * minimum


def _root_of_rising(function: Callable[[float], float]) -> float:
    """Bisection between 1e-7 and 1e3; importing SciPy's root finders would take longer than all of this."""
    low, high = 1e-7, 1e3
    for _ in range(30):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return (low * high) ** 0.5
