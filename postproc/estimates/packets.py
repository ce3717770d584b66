"""Packets of emulsion at a tube: how long they stay and how they conduct.

Equation numbers are those of Energies 14, 5553. `open_fraction` is its A: the share of the bed's
cross-section that one row of tubes leaves free (eq. 2).
"""

import numpy as np

from bedflux.cases.reading.units import GRAVITY
from bedflux.postproc import conduction
from bedflux.postproc.estimates.conditions import Array, Conditions
from bedflux.postproc.estimates.powder import Value

_SLOWEST_BUBBLING = 1e-9  # m/s: below onset the packets stay for good, without a division by zero


def open_area_fraction(
    tube_diameter: Value, tube_length: Value, tubes_in_row: Value, bed_area: Value
) -> Value:
    """A, eqs. 2 and 3."""
    return 1 - tube_diameter * tube_length * tubes_in_row / bed_area


def froude(bed: Conditions, open_fraction: Value) -> Array:
    """The group of eqs. 1 and 4. Gas speeds up between tubes, so bubbles form there from A·U_mf on."""
    bubbling = bed.superficial_velocity - open_fraction * bed.minimum_fluidization_velocity
    return bed.particle_diameter * GRAVITY / np.maximum(bubbling, _SLOWEST_BUBBLING) ** 2


def contact_time(bed: Conditions, open_fraction: Value) -> Array:
    """t_e [s], eq. 1."""
    return 1.20 * froude(bed, open_fraction) ** 0.30 * bed.diameter_ratio**-0.225


def bubble_fraction(bed: Conditions, open_fraction: Value) -> Array:
    """δ_b, the share of time that bubbles cover the tube, eq. 4; at most 1."""
    return np.minimum(0.19 * froude(bed, open_fraction) ** -0.23, 1.0)


def bubble_covered_area(bed: Conditions) -> Array:
    """f_B, eq. 15. The paper reports it beside δ_b and does not use it in h."""
    return 0.08553 * (bed.excess_velocity**2 / (GRAVITY * bed.particle_diameter)) ** 0.1948


def emulsion_voidage(bed: Conditions, voidage: Value) -> Array:
    """ε_e next to a tube in a packing of the given voidage, Table 1."""
    size = 1 / bed.diameter_ratio
    return 1 - (1 - voidage) * (0.7293 + 0.5139 * size) / (1 + size)


def emulsion_conductivity(bed: Conditions, voidage: Value) -> Array:
    """k_e [W/(m K)], Table 1, with the film thickness φ_b of Ostermeier et al., eq. 10."""
    return conduction.emulsion_conductivity(1 - voidage, bed.gas_conductivity, bed.particle_conductivity)


def wall_layer_conductivity(bed: Conditions, voidage: Value) -> Array:
    """k_ew [W/(m K)] of the half diameter next to the wall (Ostermeier et al., eqs. 7 and 9)."""
    return conduction.wall_layer_conductivity(1 - voidage, bed.gas_conductivity, bed.particle_conductivity)


def packet_coefficient(conductivity: Value, density: Value, heat_capacity: Value, time: Value) -> Array:
    """h_e [W/(m² K)]: conduction into a half-space, averaged over a contact, eq. 10."""
    return conduction.packet_coefficient(conductivity, density * heat_capacity, time)


def gas_convection(bed: Conditions) -> Array:
    """h_g [W/(m² K)] after Baskakov, eq. 11."""
    return conduction.gas_convection(bed.archimedes, bed.prandtl, bed.gas_conductivity, bed.particle_diameter)
