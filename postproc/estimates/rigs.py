"""Fits to single rigs. Each gives the mean h [W/(m² K)] and holds only near its own rig.

The shallow-bed paper's eqs. 11 and 12 are not offered. Its top row's fit is negative below 0.18 kg/(m² s).
"""

import numpy as np

from bedflux.postproc.estimates.conditions import Array, Conditions
from bedflux.postproc.estimates.powder import Value

# Sakr et al., eqs. 12 and 13: factor, exponent of U/U_mf, exponent of D_h/d_p
ELLIPTIC_BUNDLE = {"inline": (224.0, 0.497, 0.076), "staggered": (190.0, 0.745, 0.17)}

# Rasouli and Farzinpoor, eqs. 7 to 12, by fin shape and sand size in µm: factor, exponent of Re_p
FINNED_TUBE = {
    ("rectangular", 215): (0.645, 0.3916),
    ("rectangular", 360): (1.182, 0.0870),
    ("triangular", 215): (0.5913, 0.688),
    ("triangular", 360): (0.933, 0.4128),
    ("circular", 215): (0.6089, 0.474),
    ("circular", 360): (0.6746, 0.4902),
}

# The shallow-bed paper, eqs. 6 to 10: slope with ln G, and h at G = 1 kg/(m² s)
SHALLOW_BED = {
    "tube": (111.37, 362.83),
    "bundle": (80.467, 238.83),
    "bottom-row": (79.46, 323.5),
    "middle-row": (107.19, 246.52),
    "top-row": (84.099, 144.83),
}


def elliptic_bundle(bed: Conditions, layout: str) -> Array:
    """`layout` is inline or staggered; the tube's diameter is its hydraulic one."""
    factor, velocity_exponent, size_exponent = ELLIPTIC_BUNDLE[layout]
    nusselt = factor * bed.fluidization_number**velocity_exponent * bed.diameter_ratio**size_exponent
    return nusselt * bed.gas_conductivity / bed.tube_diameter


def finned_tube(bed: Conditions, shape: str, sand: int) -> Array:
    """h on fin and tube alike, before fin efficiency. `sand` picks the fit: 215 or 360.

    The paper leaves open whose conductivity its Nusselt number holds; the gas's is taken.
    """
    factor, exponent = FINNED_TUBE[shape, sand]
    return factor * bed.reynolds**exponent * bed.gas_conductivity / bed.particle_diameter


def shallow_bed(mass_velocity: Value, surface: str) -> Array:
    """`surface` is a key of SHALLOW_BED. NaN where the logarithm has taken the fit below zero."""
    slope, level = SHALLOW_BED[surface]
    h = slope * np.log(mass_velocity) + level
    return np.where(h > 0, h, np.nan)
