"""The packet-renewal model of an industrial bundle (Energies 14, 5553, whose equation numbers these are).

Its regressions on suspension density and on D/d are not offered. As printed, the second gives 700 W/(m² K)
for data of 328 to 410.
"""

from dataclasses import dataclass

import numpy as np

from bedflux.cases.errors import InputError
from bedflux.postproc.estimates import packets
from bedflux.postproc.estimates.conditions import Array, Conditions
from bedflux.postproc.estimates.powder import Value


@dataclass(frozen=True)
class Emulsion:
    """The packets' properties in SI units."""

    density: Value
    conductivity: Value
    heat_capacity: Value


def emulsion_of(bed: Conditions) -> Emulsion:
    """Table 1. It starts from ε_mf, but the paper's own densities follow only from the measured voidage of
    the bed, so that is used where `bed` has one."""
    packing = bed.minimum_fluidization_voidage if bed.measured_voidage is None else bed.measured_voidage
    voidage = packets.emulsion_voidage(bed, packing)
    return Emulsion(
        density=(1 - voidage) * bed.particle_density,
        conductivity=packets.emulsion_conductivity(bed, voidage),
        heat_capacity=(1 - voidage) * bed.particle_heat_capacity + voidage * bed.gas_heat_capacity,
    )


@dataclass(frozen=True)
class PacketRenewal:
    """The bundle's mean h and all that it is made from, in SI units."""

    h: Array
    shares: dict[str, Array]  # of h, by mechanism: emulsion, gas, radiation, splash; they sum to 1
    contact_time: Array
    bubble_fraction: Array
    bubble_covered_area: Array
    emulsion: Emulsion
    h_emulsion: Array
    h_gas: Array
    h_radiation: Array
    h_dense: Array
    h_splash: Array
    bundle_factor: Array


def bundle_factor(tube_diameter: Value, horizontal_pitch: Value, column_pitch: Value) -> Array:
    """ξ, eq. 6. `column_pitch` [m] reaches the tube straight above: two rows in a staggered bundle."""
    bracket = 1 - tube_diameter / horizontal_pitch * (1 + tube_diameter / (tube_diameter + column_pitch))
    if np.any(bracket <= 0):
        raise InputError(
            f"horizontal_pitch = {horizontal_pitch} m and a vertical_pitch of {column_pitch} m within a "
            f"column are too tight for the bundle factor of {tube_diameter} m tubes. In a staggered bundle "
            "the pitch within a column is twice that from row to row."
        )
    return np.asarray(bracket**0.25)


def splash_nusselt(bed: Conditions, emulsion_heat_capacity: Value) -> Array:
    """Nu of rows in the splash zone, eq. 7."""
    capacity_ratio = emulsion_heat_capacity / bed.gas_heat_capacity
    return 47.56 * bed.reynolds**0.43 * bed.prandtl**0.33 * bed.diameter_ratio**-0.74 * capacity_ratio**-1.69


def packet_renewal(
    bed: Conditions,
    *,
    open_fraction: Value,
    horizontal_pitch: Value,
    column_pitch: Value,
    rows: int,
    splash_rows: int = 0,
    h_radiation: Value = 0.0,
    emulsion: Emulsion | None = None,
) -> PacketRenewal:
    """Eqs. 1 to 11 and 15. `h_radiation` is eq. 12; `emulsion` stands in for Table 1."""
    if not 0 <= splash_rows <= rows:
        raise InputError(f"splash_rows = {splash_rows} must lie between 0 and the bundle's {rows} rows.")
    emulsion = emulsion or emulsion_of(bed)
    time, bubbles = packets.contact_time(bed, open_fraction), packets.bubble_fraction(bed, open_fraction)
    h_emulsion = packets.packet_coefficient(
        emulsion.conductivity, emulsion.density, emulsion.heat_capacity, time
    )
    h_gas = packets.gas_convection(bed)
    h_splash = splash_nusselt(bed, emulsion.heat_capacity) * bed.gas_conductivity / bed.tube_diameter  # eq. 8

    dense = {
        "emulsion": (1 - bubbles) * h_emulsion,
        "gas": bubbles * h_gas,
        "radiation": h_radiation,
    }  # eq. 9
    splashing = splash_rows / rows
    parts = {name: (1 - splashing) * part for name, part in dense.items()} | {"splash": splashing * h_splash}
    total = np.asarray(sum(parts.values()))
    factor = bundle_factor(bed.tube_diameter, horizontal_pitch, column_pitch)
    return PacketRenewal(
        h=factor * total,  # eq. 5
        shares={name: part / total for name, part in parts.items()},
        contact_time=time,
        bubble_fraction=bubbles,
        bubble_covered_area=packets.bubble_covered_area(bed),
        emulsion=emulsion,
        h_emulsion=h_emulsion,
        h_gas=h_gas,
        h_radiation=np.asarray(h_radiation, dtype=float),
        h_dense=np.asarray(sum(dense.values())),
        h_splash=h_splash,
        bundle_factor=factor,
    )


def plant_regression(fluidization_number: Value) -> Array:
    """The plant's h [W/(m² K)] against U/U_mf, radiation included (Figure 9)."""
    return np.asarray(138.54 + 53.53 * fluidization_number - 2.82 * fluidization_number**2)


def bubble_fraction_regression(froude: Value) -> Array:
    """δ_b against the group of eq. 1 (Figure 6)."""
    return np.asarray(0.20 * froude**-0.20)
