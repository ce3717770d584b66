"""How high a bed swells and throws its solids, estimated before any flow is solved."""

import math

from bedflux.cases.reading.units import GRAVITY
from bedflux.cases.schema.case import CaseTables

_LOOSEST = 0.9  # a voidage; faster gas blows the bed out of any vessel


def splash_height(case: CaseTables, fill: float) -> float:
    """[m] below which a fill of this height keeps nearly all of its solids.

    In viscous flow, bubbles pass the gas with less swelling than an even expansion would need.
    The exponent, and the factor for the splashes, are fitted to the runs of benchmarks/slices.py.
    """
    velocity = _gas_velocity(case)
    even_expansion = max(case.bed.solids_fraction / (1 - _voidage(case, velocity)), 1.0)
    reynolds = velocity / _scales(case)[1]
    return 1.35 * fill * math.pow(even_expansion, min(max(reynolds / 100, 0.5), 1.0))


def outlet_height(case: CaseTables, fill: float) -> float:
    """[m] that the highest splashes do not reach. Bursting bubbles throw solids at twice the gas's speed."""
    return 2 * splash_height(case, fill) + (2 * _gas_velocity(case)) ** 2 / (2 * GRAVITY)


def _gas_velocity(case: CaseTables) -> float:
    """Superficial [m/s], with the jets, and at the peak of a pulse."""
    inlet, area = case.inlet, case.vessel.cross_section
    velocity = inlet.superficial_velocity or 0.0
    if inlet.fluidization_number:
        onset = case.bed.minimum_fluidization_velocity or _velocity(case, 1 - case.bed.packing_limit)
        velocity = inlet.fluidization_number * onset
    if mass_flow := inlet.mass_flow_of(case.gas):
        velocity = mass_flow / (case.gas.density * area)
    return (velocity + case.jet_flow / area) * inlet.peak_share


def _scales(case: CaseTables) -> tuple[float, float]:
    """The Archimedes number of the Sauter mean particle, and the velocity [m/s] of Re = 1."""
    gas, volumes = case.gas, [each.mass_fraction / each.density for each in case.solids]
    surface = sum(
        volume / (each.sphericity * each.diameter) for volume, each in zip(volumes, case.solids, strict=True)
    )
    diameter, excess = sum(volumes) / surface, abs(1 / sum(volumes) - gas.density)
    archimedes = GRAVITY * gas.density * excess * diameter**3 / gas.viscosity**2
    return archimedes, gas.viscosity / (gas.density * diameter)


def _velocity(case: CaseTables, voidage: float) -> float:
    """The reverse of `_voidage`."""
    archimedes, unit = _scales(case)
    return unit * (math.sqrt(25**2 + archimedes * voidage ** (1 / 0.21) / 0.36) - 25)


def _voidage(case: CaseTables, velocity: float) -> float:
    """Of an evenly expanded bed: ((18 Re + 0.36 Re²) / Ar)^0.21 (Goroshko, in Zabrodsky's book)."""
    archimedes, unit = _scales(case)
    reynolds = velocity / unit
    return min(float(((18 * reynolds + 0.36 * reynolds**2) / max(archimedes, 1e-30)) ** 0.21), _LOOSEST)
