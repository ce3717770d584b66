"""The top level of a case file."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, model_validator

from bedflux.cases.reading.units import GRAVITY
from bedflux.cases.schema.bed import Bed
from bedflux.cases.schema.energy import Baffle, Energy, Feed, Overflow
from bedflux.cases.schema.exchanger import Exchanger
from bedflux.cases.schema.flow_model import Model
from bedflux.cases.schema.heat_transfer import HeatTransfer
from bedflux.cases.schema.keys import LISTED, KeyProblem, Table, Text, Whole, key
from bedflux.cases.schema.materials import Gas, Solids, geldart_group
from bedflux.cases.schema.run import Grid, Numerics, Output, Time
from bedflux.cases.schema.supply import Inlet, Jet, Outlet
from bedflux.cases.schema.tubes import Bundle, StlBody, Tube
from bedflux.cases.schema.vessel import Vessel

FORMAT_VERSION = 1
DEEP_BED = 0.1  # the relative pressure drop from which the gas expands unasked


class CaseTables(Table):
    """All tables of a case. Geometry and checks take this, and `Case` adds the checks across tables."""

    format_version: Whole = key("The version of the case format.", FORMAT_VERSION)
    title: Text = key("Heads the report.", "Fluidized bed")
    vessel: Vessel
    gas: Gas = Field(default_factory=Gas)
    solids: Annotated[tuple[Solids, ...], LISTED, Field(min_length=1, max_length=12)]
    bed: Bed = Field(default_factory=Bed)
    inlet: Inlet
    jets: Annotated[tuple[Jet, ...], LISTED] = ()
    outlet: Outlet = Field(default_factory=Outlet)
    tubes: Annotated[tuple[Tube, ...], LISTED] = ()
    bundles: Annotated[tuple[Bundle, ...], LISTED] = ()
    bodies: Annotated[tuple[StlBody, ...], LISTED] = ()
    feeds: Annotated[tuple[Feed, ...], LISTED, Field(max_length=100)] = ()
    overflows: Annotated[tuple[Overflow, ...], LISTED, Field(max_length=2)] = ()
    baffles: Annotated[tuple[Baffle, ...], LISTED, Field(max_length=1000)] = ()
    energy: Energy | None = None
    grid: Grid = Field(default_factory=Grid)
    model: Model = Field(default_factory=Model)
    heat_transfer: HeatTransfer = Field(default_factory=HeatTransfer)
    exchanger: Exchanger | None = None
    time: Time = Field(default_factory=Time)
    output: Output = Field(default_factory=Output)
    numerics: Numerics = Field(default_factory=Numerics)

    @property
    def dimensions(self) -> int:
        return 3 if self.vessel.depth or self.vessel.diameter else 2

    @property
    def has_heated_surfaces(self) -> bool:
        return self.has_immersed_surfaces or self.vessel.heated

    @property
    def has_immersed_surfaces(self) -> bool:
        """Tubes or heated bodies. With them, the vessel's wall stays out of the overall h."""
        return bool(self.tubes or self.bundles or any(body.heated for body in self.bodies))

    @property
    def has_driven_tubes(self) -> bool:
        return self.energy is not None and any(each.drive for each in (*self.tubes, *self.bundles))

    @property
    def has_throughflow(self) -> bool:
        return bool(self.feeds or self.overflows)

    @property
    def jet_flow(self) -> float:
        """Of all jets together, m³/s."""
        return sum(jet.velocity * jet.area(self.vessel) for jet in self.jets)

    @property
    def relative_pressure_drop(self) -> float:
        """The pressure that carries the fill, over the absolute one at the outlet."""
        density = 1 / sum(solids.mass_fraction / solids.density for solids in self.solids)
        return self.bed.solids_fraction * density * GRAVITY * self.bed.height / self.gas.pressure

    @property
    def geldart_group(self) -> str:
        """Of the Sauter mean."""
        volumes = [solids.mass_fraction / solids.density for solids in self.solids]
        surface = sum(volume / solids.diameter for volume, solids in zip(volumes, self.solids, strict=True))
        return str(geldart_group(sum(volumes) / surface, 1 / sum(volumes), self.gas.density))

    @property
    def has_subgrid_drag(self) -> bool:
        choice = self.model.subgrid_drag
        return self.geldart_group == "A" if choice == "auto" else choice != "none"

    @property
    def gas_expands(self) -> bool:
        if self.bed.gas_expansion is not None:
            return self.bed.gas_expansion
        # A density given outright that no gas has at this pressure, such as a liquid's, stays as it is.
        gas_constant = self.gas.pressure / (self.gas.density * self.gas.temperature)
        return self.relative_pressure_drop > DEEP_BED and gas_constant > 30

    @model_validator(mode="before")
    @classmethod
    def _refuse_later_formats(cls, data: Any) -> Any:
        version = data.get("format_version") if isinstance(data, Mapping) else None
        if isinstance(version, int) and not 1 <= version <= FORMAT_VERSION:
            raise KeyProblem(
                "format_version", f"is not read by this release (1 to {FORMAT_VERSION}). Upgrade"
            )
        return data
