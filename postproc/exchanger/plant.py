"""The plant that a case's tubes are a sample of: its rows and passes, its chamber, its bed and its gas.

Of the case it takes the tube's shape and the pitches, and nothing that depends on the size of the slice.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bedflux.cases.findings import Finding, caution, note
from bedflux.cases.geometry import outlines
from bedflux.cases.reading.units import GRAVITY
from bedflux.cases.schema.exchanger import Exchanger
from bedflux.cases.schema.gases import coolprop, coolprop_fluid, molar_mass, vapour_pressure
from bedflux.cases.schema.materials import Gas
from bedflux.postproc.estimates.rig import mixture
from bedflux.postproc.exchanger.bank import TubeBank
from bedflux.postproc.exchanger.outside import Array

USUAL_ROWS, USUAL_TUBE_LENGTH = 12, 3.0  # m
BELOW_BUNDLE, ABOVE_BUNDLE = 0.15, 0.1  # m of bed: for the distributor's jets, and to cover the top row

AMBIENT = 293.15  # K

_TABULATED = np.arange(50.0, 5000.0, 25.0)  # K
_RAGGED = 1.1  # the fullest row's tubes over the mean


class Layout(NamedTuple):
    """In SI units. A row lies across the chamber's width."""

    rows: int
    passes: int
    tube_length: float
    tubes_per_row: float
    horizontal_pitch: float
    vertical_pitch: float
    upright_tubes: bool
    chamber_width: float
    chamber_length: float
    floor_area: float
    bundle_volume: float
    bundle_bottom: float
    bed_depth: float
    bed_mass: float


@dataclass(frozen=True)
class Plant:
    """All that is fixed before the circuits' length is known."""

    circuits: int
    rows: int
    longest_tube: float
    pitches: tuple[float, float]  # within a row, and from row to row
    upright: bool
    tube_section: float  # m²
    bulk_density: float  # at minimum fluidization, so that the tubes are covered at any gas flow

    @classmethod
    def of(cls, bank: TubeBank, table: Exchanger) -> Self:
        return cls(
            circuits=table.circuits,
            rows=table.rows or min(USUAL_ROWS, table.circuits),
            longest_tube=table.tube_length or USUAL_TUBE_LENGTH,
            pitches=bank.pitches,
            upright=bank.section.is_upright,
            tube_section=outlines.area(bank.section.outline.points),
            bulk_density=bank.case.bed.packing_limit * mixture(bank.case).density,
        )

    def layout(self, circuit_length: float) -> Layout:
        """The fewest equal passes that are no longer than `longest_tube`."""
        passes = max(math.ceil(circuit_length / self.longest_tube - 1e-6), 1)
        straight, per_row = circuit_length / passes, self.circuits * passes / self.rows
        width, across_rows = per_row * self.pitches[0], self.rows * self.pitches[1]
        length, height = (across_rows, straight) if self.upright else (straight, across_rows)
        depth = BELOW_BUNDLE + height + ABOVE_BUNDLE
        tube_volume = self.circuits * circuit_length * self.tube_section
        return Layout(
            self.rows,
            passes,
            straight,
            per_row,
            *self.pitches,
            upright_tubes=self.upright,
            chamber_width=width,
            chamber_length=length,
            floor_area=width * length,
            bundle_volume=width * length * height,
            bundle_bottom=BELOW_BUNDLE,
            bed_depth=depth,
            bed_mass=self.bulk_density * (width * length * depth - tube_volume),
        )

    def bends(self, circuit_length: float) -> float:
        """In one circuit. The last counts in part, so that the pressure drop makes no jump."""
        return max(circuit_length / self.longest_tube - 1, 0.0)


def bed_pressure_drop(layout: Layout) -> float:
    return GRAVITY * layout.bed_mass / layout.floor_area


def layout_findings(layout: Layout) -> list[Finding]:
    fullest, tubes = math.ceil(layout.tubes_per_row - 1e-9), round(layout.rows * layout.tubes_per_row)
    if fullest <= _RAGGED * layout.tubes_per_row:
        return []
    return [
        (caution if tubes < layout.rows else note)(
            "ragged-rows",
            f"The plant's {tubes} tubes do not fill {layout.rows} rows evenly, and its fullest row needs a "
            f"chamber {fullest * layout.horizontal_pitch:.3g} m wide. Let exchanger.rows divide {tubes}.",
        )
    ]


@dataclass(frozen=True)
class FluidizingGas:
    """The heat that the gas takes away and the blower's power, per square metre of floor."""

    gas: Gas
    table: Exchanger
    superficial_velocity: float

    @property
    def mass_flux(self) -> float:
        return self.gas.density * self.superficial_velocity

    def heat_loss(self, bed: Array) -> Array:
        """[W/m²] that heat the gas to these temperatures of the bed."""
        inlet = np.interp(self.table.gas_inlet_temperature or AMBIENT, _TABULATED, self._enthalpies)
        return self.mass_flux * (np.interp(bed, _TABULATED, self._enthalpies) - inlet)

    def blower_power(self, bed_pressure_drop: float) -> float:
        """[W/m²] to compress the gas, drawn in cold, by the pressure drop of the distributor and the bed."""
        gas = self.gas
        rise = bed_pressure_drop * (1 + self.table.distributor_pressure_ratio)
        exponent = gas.pressure / (gas.density * gas.temperature * gas.heat_capacity)  # R / c_p
        work = gas.heat_capacity * AMBIENT * ((1 + rise / gas.pressure) ** exponent - 1)
        return self.mass_flux * work / self.table.blower_efficiency

    @property
    def condensed_at_inlet(self) -> str | None:
        """A part of the gas that would be liquid at the inlet, and whose latent heat is left out."""
        gas, inlet = self.gas, self.table.gas_inlet_temperature or AMBIENT
        if not gas.is_looked_up("heat_capacity"):
            return None
        shares = gas.composition or {gas.fluid: 1.0}
        wet = (name for name, share in shares.items() if share * gas.pressure > vapour_pressure(name, inlet))
        return next(wet, None)

    @cached_property
    def _enthalpies(self) -> Array:
        """[J/kg] at the tabulated temperatures. A heat capacity that the case gives outright is constant."""
        gas = self.gas
        if not gas.is_looked_up("heat_capacity"):
            return gas.heat_capacity * _TABULATED
        shares = gas.composition or {gas.fluid: 1.0}
        masses = [share * molar_mass(fluid) for fluid, share in shares.items()]
        return np.average([_ideal_enthalpies(fluid) for fluid in shares], axis=0, weights=masses)


def _ideal_enthalpies(fluid: str) -> list[float]:
    """Of the dilute gas, which holds no latent heat even where steam would condense."""
    library, enthalpies = coolprop(), []
    state = library.AbstractState("HEOS", coolprop_fluid(fluid))
    state.specify_phase(library.iphase_gas)
    for temperature in _TABULATED:
        state.update(library.DmassT_INPUTS, 1e-9, temperature)
        enthalpies.append(state.hmass())
    return enthalpies
