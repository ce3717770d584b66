"""Heat transfer models. Each is one module here, found by its name in the case (`a-b` is `a_b.py`).

A module provides what `Model` lists. To add one, write the file and add its name to the case schema.
"""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol, Self, cast

import numpy as np
from numpy.typing import NDArray

from bedflux.cases.reading.units import GRAVITY
from bedflux.postproc import conduction
from bedflux.postproc.radiation import RadiationLaw
from bedflux.postproc.wall.near_wall import NearWall

Array = NDArray[np.float64]

LONGEST_REPORTED_CONTACT = 10.0  # s. Solids at rest stay for ever, which has no mean; h itself is not capped.


@dataclass(frozen=True)
class Setting:
    """What a model may know beside the near-wall flow, in SI units. Arrays have one value an element."""

    gas_density: float
    gas_viscosity: float
    gas_conductivity: float
    gas_heat_capacity: float
    gas_temperature: float
    gas_pressure: float
    solids_density: float
    solids_conductivity: float
    solids_heat_capacity: float
    minimum_fluidization_velocity: float
    tube_diameter: Array | float  # hydraulic
    open_section: Array | float  # share of the vessel's cross-section that the tube's row leaves open
    mean_diameter: float  # Sauter's, of the whole fill
    packing_limit: float
    tube_perimeter: Array | float
    tube_length: Array | float
    contact_time: str = "martin"
    fin_crowding: Array | float = 0.0  # the fins' height over the gap between them
    cross_flow: float = 0.0  # the solids' net speed through the bed
    film: tuple[float, float] | None = None  # the gas's temperature and conductivity halfway to the wall's

    def at_film(self) -> Self:
        if not self.film:
            return self
        temperature, conductivity = self.film
        density = self.gas_density * self.gas_temperature / temperature
        return replace(self, gas_temperature=temperature, gas_conductivity=conductivity, gas_density=density)

    @property
    def prandtl(self) -> float:
        return self.gas_viscosity * self.gas_heat_capacity / self.gas_conductivity

    def archimedes(self, diameter: Array) -> Array:
        buoyant_density = self.solids_density - self.gas_density
        return GRAVITY * diameter**3 * self.gas_density * buoyant_density / self.gas_viscosity**2

    def gas_convection(self, diameter: Array, factor: float = conduction.BASKAKOV) -> Array:
        archimedes = self.archimedes(diameter)
        return conduction.gas_convection(archimedes, self.prandtl, self.gas_conductivity, diameter, factor)


class Model(Protocol):
    TITLE: str
    SUMMARY: str  # a sentence or two for the report
    CONSTANTS: Mapping[str, float]  # the defaults; all positive
    RANGE: Mapping[str, tuple[float, float]]  # in SI units, by the names in `heat.validity`
    USES_HISTORY: bool
    USES_OUTER_FLOW: bool  # which a wall record of version 1 lacks
    USES_FILM: bool  # so that h follows the wall's temperature
    RADIATION: RadiationLaw

    def evaluate(self, wall: NearWall, setting: Setting, constants: Mapping[str, float]) -> dict[str, Array]:
        """Instantaneous `h` [W/(m² K)] without radiation, and any terms that h_theta.csv should show.

        A model that uses statistics of the window adds `sampling_error`: each instant's pull on the mean h
        through them. Its time mean is zero, and it only widens the interval.
        """


def model_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def find_model(name: str) -> Model:
    return cast(Model, importlib.import_module(f"{__name__}.{name.replace('-', '_')}"))


def model_column(name: str) -> str:
    """What a model's h is called in tables and surface files."""
    return f"h_{name.replace('-', '_')}"
