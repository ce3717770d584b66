"""The gas and the particles."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator, model_validator

from bedflux.cases.reading import units
from bedflux.cases.schema.gas_mixtures import mixture_property, mole_fractions
from bedflux.cases.schema.gases import PROPERTIES, gas_property, molar_mass
from bedflux.cases.schema.keys import (
    Conductivity,
    FilePath,
    HeatCapacity,
    KeyProblem,
    Length,
    Name,
    Quantity,
    Table,
    Temperature,
    Whole,
    derived,
    key,
)

GAS_STATE = ("gas.fluid", "gas.composition", "gas.temperature", "gas.pressure")  # what a look-up depends on
MIXTURE = "mixture"  # the name of the fluid where a composition is given
ROUNDING = 0.011  # by which shares may miss a sum of 1, as thirds written 0.33 do
MAXIMUM_CLASSES = 12
_GAS_CONSTANT = 8.314462618  # J/(mol K)
_AIR_EXPONENT = 0.78  # of the temperature in its conductivity, from 300 to 1100 K
_FOR_HEAT = "**required** with heated surfaces or `[energy]`"
_OTHER_MIXING_RULE = 0.005  # by which a stored value may differ, if other libraries or rules gave it


def is_typed(value: float) -> bool:
    """A looked-up value fills every digit. No more than 14 are left of one that was typed with a unit."""
    return value == float(f"{value:.14g}")


def geldart_group(diameter: ArrayLike, density: ArrayLike, gas_density: ArrayLike) -> NDArray[np.str_]:
    """'A' to 'D' by Geldart's lines for ambient air. He gives no formula for C; 30 µm is the usual bound."""
    microns, excess = np.multiply(diameter, 1e6), np.subtract(density, gas_density) / 1000  # µm and g/cm³
    return np.select([microns < 30, excess * microns**2 >= 1e6, excess * microns <= 225], list("CDA"), "B")


class Gas(Table):
    """The fluidizing gas. CoolProp supplies the properties that are not given.

    They are constant, except that the gas of a [deep bed](gas-supply.md#deep-beds) expands as it rises.
    """

    fluid: Name = key("A CoolProp fluid, such as `air`, `nitrogen`, `CO2` or `steam`.", "air")
    composition: Annotated[dict[Name, float], Field(max_length=30)] | None = key(
        'Mole fractions by fluid, as `{helium = 0.5, nitrogen = 0.5}`, or all by mass, as `"10 wt%"`. '
        "It replaces `fluid`.",
        None,
    )
    temperature: Temperature = key(
        'Of the gas and the bed. `"exchanger"` takes the solids\' mean from '
        "[its balance](slices.md#the-temperature-of-the-bed).",
        293.15,
    )
    pressure: Annotated[float, Quantity(units.PRESSURE, 1000, 1e8)] = key(
        "Absolute, at the outlet.", 101325.0
    )
    density: Annotated[float, Quantity(units.DENSITY, 1e-3, 2000)] = derived("Density.", "CoolProp")
    viscosity: Annotated[float, Quantity(units.VISCOSITY, 1e-9, 10)] = derived(
        "Dynamic viscosity.", "CoolProp"
    )
    conductivity: Conductivity = derived("Thermal conductivity.", "CoolProp")
    heat_capacity: HeatCapacity = derived("At constant pressure.", "CoolProp")

    def density_at(self, temperature: float, pressure: float) -> float:
        """The density [kg/m³] of the same gas at another temperature [K] and absolute pressure [Pa].

        A density that was given outright is scaled as an ideal gas's. A vapour that would condense there,
        as at the reference state of a normal flow, counts as an ideal gas.
        """
        if not self.is_looked_up("density"):
            return self.density * pressure / self.pressure * self.temperature / temperature
        try:
            return self._look_up("density", temperature, pressure)
        except KeyProblem:
            return self.ideal_density(temperature, pressure)

    def conductivity_at(self, temperature: float) -> float:
        """[W/(m K)] of the same gas. One that is given outright, or would condense, goes as that of air."""
        if temperature != self.temperature and self.is_looked_up("conductivity"):
            with suppress(KeyProblem):
                return self._look_up("conductivity", temperature, self.pressure)
        return self.conductivity * (temperature / self.temperature) ** _AIR_EXPONENT

    def ideal_density(self, temperature: float, pressure: float) -> float:
        shares = self.composition or {self.fluid: 1.0}
        mass = sum(share * molar_mass(fluid) for fluid, share in shares.items())
        return mass / sum(shares.values()) * pressure / (_GAS_CONSTANT * temperature)

    def of_fluid(self, name: str) -> float | None:
        """What a look-up gives for one of PROPERTIES, whatever the case gives. None if there is no value."""
        try:
            return self._look_up(name, self.temperature, self.pressure)
        except KeyProblem:
            return None

    def is_looked_up(self, name: str) -> bool:
        """True as well for a value that a stored case holds outright, if a look-up gives the same."""
        value = getattr(self, name)
        tolerance = _OTHER_MIXING_RULE if self.composition and not is_typed(value) else 1e-9
        return math.isclose(value, self.of_fluid(name) or 0.0, rel_tol=tolerance)

    def _look_up(self, name: str, temperature: float, pressure: float) -> float:
        if self.composition:
            return mixture_property(name, self.composition, temperature, pressure)
        return gas_property(name, self.fluid, temperature, pressure)

    @field_validator("composition", mode="before")
    @classmethod
    def _by_moles(cls, shares: object) -> object:
        return mole_fractions(shares, ROUNDING) if isinstance(shares, Mapping) else shares

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.composition is not None:
            self.model_fields_set.discard("fluid")
            self._fill(fluid=MIXTURE)
        missing = [name for name in PROPERTIES if name not in self.model_fields_set]
        self._fill(**{name: self._look_up(name, self.temperature, self.pressure) for name in missing})
        return self


class Solids(Table):
    """One size class of particles. Properties are the grains' own, not bulk values."""

    name: Name = derived("Its name in the results.", "`solids-1`, ...", "")
    diameter: Length = derived("Of the sphere with a particle's volume.", "**required**, or `sieve_analysis`")
    sieve_analysis: FilePath | None = key("A table of sieve results, in place of `diameter`.", None)
    classes: Annotated[Whole, Field(ge=1, le=MAXIMUM_CLASSES)] | None = derived(
        "How many classes of equal mass the sieve analysis makes. They keep its Sauter mean.", "3", None
    )
    density: Annotated[float, Quantity(units.DENSITY, 25, 25000)] = key("Of a particle.")
    sphericity: Annotated[float, Quantity(units.RATIO, 0.1, 1)] = key("Enters the drag law.", 1.0)
    conductivity: Conductivity = derived("Of a particle.", _FOR_HEAT, 1.0)
    heat_capacity: HeatCapacity = derived("Of a particle.", _FOR_HEAT, 840.0)
    mass_fraction: Annotated[float, Quantity(units.MASS_FRACTION, 0, 1)] = derived(
        "Its share of the bed's mass. A class of 0 is left out.", "equal shares of the rest"
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.sieve_analysis:
            self._refuse(["diameter"], "the sieve analysis gives the sizes. Keep one of the two")
            self._fill(classes=3)
        else:
            self._require(["diameter"], 'give it, for example "250 um", or give a sieve_analysis')
            self._refuse(["classes"], "it divides a sieve_analysis, and this entry has a diameter")
        return self
