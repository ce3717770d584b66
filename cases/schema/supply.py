"""Where the gas enters and leaves."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bedflux.cases.reading import units
from bedflux.cases.schema.keys import (
    Coordinate,
    Duration,
    Fraction,
    Length,
    Quantity,
    Table,
    Temperature,
    Velocity,
    choice,
    derived,
    key,
)
from bedflux.cases.schema.materials import Gas
from bedflux.cases.schema.vessel import Vessel

Distributor = Literal["porous", "tuyere"]
NozzlePattern = Literal["square", "triangular"]
OutletSolids = Literal["retain", "leave"]
FLOW_KEYS = ("superficial_velocity", "fluidization_number", "mass_flow", "normal_flow")
NORMAL_TEMPERATURE = 273.15  # K (DIN 1343)

PulseShape = Literal["sine", "square"]
Modulated = Literal["distributor", "jets", "both"]


def _with_z(value: object) -> object:
    """In 2D a place on the distributor is its x alone."""
    values = [value] if isinstance(value, str | int | float) else value
    return (*values, 0.0) if isinstance(values, list | tuple) and len(values) == 1 else values


FloorPosition = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_with_z)]


class Inlet(Table):
    """The gas supply. Give one of the first four keys. Velocities hold at the outlet's pressure."""

    superficial_velocity: Velocity | None = key("The gas flow over the distributor's area.", None)
    fluidization_number: Annotated[float, Quantity(units.RATIO, 0, 1000)] | None = key("U/U_mf.", None)
    mass_flow: Annotated[float, Quantity(units.MASS_FLOW, 0, 1e4)] | None = key("A 2D bed is 1 m deep.", None)
    normal_flow: Annotated[float, Quantity(units.NORMAL_FLOW, 0, 1e4)] | None = key(
        'Such as `"50 Nm3/h"`, at [the state of its unit](gas-supply.md#the-flow). It is stored for 0 °C.',
        None,
    )
    normal_temperature: Temperature | None = key("What `normal_flow` refers to instead.", None)
    normal_pressure: Annotated[float, Quantity(units.PRESSURE, 1000, 1e8)] | None = key("Likewise.", None)
    distributor: Annotated[Distributor, choice(Distributor)] = key(
        "An even inflow, or nozzles that blow radially along the floor.", "porous"
    )
    nozzle_diameter: Length = key("Tuyere: a nozzle's outer diameter.", 0.01)
    slot_height: Length = key("Tuyere: the height of the slot around a nozzle.", 0.002)
    nozzle_pattern: Annotated[NozzlePattern, choice(NozzlePattern)] = key("Tuyere: their layout.", "square")
    nozzle_pitch: Length = derived("Tuyere: the distance between neighbours.", "3 × `nozzle_diameter`")
    nozzle_positions: Annotated[tuple[FloorPosition, ...], Field(min_length=1)] | None = key(
        "Tuyere: `[[x, z], ...]`, or `[x, ...]` in 2D, in place of the pattern.", None
    )
    ramp_time: Duration | None = key("The flow changes linearly to its set value over this time.", None)
    ramp_from: Annotated[float, Quantity(units.RATIO, 0, 100)] = key(
        "Ramp: the first flow, as a multiple of the set one.", 0.0
    )
    pulse_frequency: Annotated[float, Quantity(units.FREQUENCY, 1e-3, 200)] | None = key(
        "Makes the flow pulse about its set value, which stays the mean.", None
    )
    pulse_amplitude: Fraction = key("Pulses: how far the flow falls below its mean; 1 shuts it off.", 1.0)
    pulse_shape: Annotated[PulseShape, choice(PulseShape)] = key("Pulses: their wave form.", "sine")
    pulse_duty: Annotated[float, Quantity(units.RATIO, 0.05, 0.95)] = key(
        "Square pulses: the share of each period with the high flow.", 0.5
    )
    modulated: Annotated[Modulated, choice(Modulated)] | None = key(
        "What the ramp and the pulses act on. Unset: the distributor, or the jets if it passes no gas.", None
    )

    @property
    def has_flow(self) -> bool:
        """Whether the distributor passes any gas."""
        return any(getattr(self, name) for name in FLOW_KEYS)

    def modulates(self, source: Literal["distributor", "jets"]) -> bool:
        """Whether the ramp and the pulses act on this."""
        return (self.modulated or ("distributor" if self.has_flow else "jets")) in (source, "both")

    @property
    def normal_state(self) -> tuple[float, float]:
        """The temperature [K] and pressure [Pa] that `normal_flow` refers to."""
        return self.normal_temperature or NORMAL_TEMPERATURE, self.normal_pressure or units.ATMOSPHERE

    @property
    def peak_share(self) -> float:
        """The highest flow of a ramp and of pulses, over the set one."""
        rise = 1 / self.pulse_duty - 1 if self.pulse_shape == "square" else 1.0
        pulses = 1 + self.pulse_amplitude * rise if self.pulse_frequency else 1.0
        return pulses * max(self.ramp_from if self.ramp_time else 1.0, 1.0)

    def mass_flow_of(self, gas: Gas) -> float | None:
        """[kg/s], if the flow is given as one of mass or of normal volume."""
        if self.normal_flow is None:
            return self.mass_flow
        return self.normal_flow * gas.density_at(*self.normal_state)

    @model_validator(mode="before")
    @classmethod
    def _to_normal_temperature(cls, data: Any) -> Any:
        """A unit's own reference state would be lost in the stored number."""
        if isinstance(data, Mapping) and data.get("normal_temperature") is None:
            with suppress(ValueError):  # the key's own check names the fault
                if state := units.reference_state(flow := data.get("normal_flow")):
                    volume = units.parse_quantity(flow, units.NORMAL_FLOW)
                    return {**data, "normal_flow": volume * NORMAL_TEMPERATURE / state[0]}
        return data

    @model_validator(mode="after")
    def _complete(self) -> Self:
        first, *others = [name for name in FLOW_KEYS if name in self.model_fields_set] or FLOW_KEYS[:1]
        self._require(
            [first],
            'give it, for example "0.2 m/s", or give inlet.fluidization_number, mass_flow or normal_flow',
        )
        self._refuse(others, f"{first} is given too. Keep one of the two")
        self._fill(nozzle_pitch=round(3 * self.nozzle_diameter, 12))
        return self


class Jet(Table):
    """An upward orifice in the distributor. Its flow adds to the inlet's."""

    center: FloorPosition = key("`[x, z]`, or x alone in 2D.", (0.0, 0.0))
    width: Length | None = key("Of a slot, in x. It runs through the whole depth.", None)
    diameter: Length | None = key("Of a round orifice, in 3D.", None)
    velocity: Annotated[float, Quantity(units.VELOCITY, 0, 200)] = key("Of the gas in the orifice.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.width is None:
            self._require(["diameter"], "give it for a round orifice, or a width for a slot")
        else:
            self._refuse(["diameter"], "a width is given too. Keep one of the two")
        return self

    def area(self, vessel: Vessel) -> float:
        """m²."""
        return self.width * vessel.floor_size[1] if self.width else math.pi / 4 * (self.diameter or 0.0) ** 2


class Outlet(Table):
    """The top of the vessel."""

    solids: Annotated[OutletSolids, choice(OutletSolids)] = key(
        "`retain` is a screen that passes only gas.", "retain"
    )
