"""Kunii and Levenspiel's packet model on instantaneous near-wall values, exactly as published by
Ostermeier, Vandersickel, Becker, Gleis and Spliethoff, Int. J. Comp. Meth. and Exp. Meas. 6 (2018) 71-85.
Equation numbers are theirs.
"""

from collections.abc import Mapping

import numpy as np

from bedflux.cases.reading.units import GRAVITY
from bedflux.postproc import conduction
from bedflux.postproc.models import LONGEST_REPORTED_CONTACT, Array, Setting
from bedflux.postproc.radiation import radiative_coefficient
from bedflux.postproc.wall.near_wall import NearWall

TITLE = "Kunii–Levenspiel"
SUMMARY = (
    "The published packet model of Ostermeier et al. (2018). In that paper it read 28 % above the "
    "whole-perimeter probe on average, and missed most of the rise with gas velocity."
)
CONSTANTS = {"p1": 0.01, "p2": 25.0}
USES_HISTORY = USES_OUTER_FLOW = USES_FILM = False
RADIATION = radiative_coefficient
RANGE = {  # the one rig of its paper, and a third beyond
    "particle diameter": (131e-6, 263e-6),
    "particle density": (2630, 5250),
    "particles' heat capacity per volume": (2.04e6, 4.09e6),
    "particles' conductivity": (17, 33),
    "gas's molar mass": (0.019, 0.039),
    "gas's conductivity": (0.017, 0.035),
    "temperature": (195, 391),
    "pressure": (0.67e5, 1.35e5),
    "U/U_mf": (1.1, 6.2),
    "tube diameter": (0.0133, 0.0267),
}

BUBBLE_SOLIDS_FRACTION = 0.1  # eq. 4


def evaluate(wall: NearWall, setting: Setting, constants: Mapping[str, float]) -> dict[str, Array]:
    with np.errstate(divide="ignore", over="ignore"):  # an endless contact gives h_e = 0
        if setting.contact_time == "kim":
            contact_time = kim_contact_time(wall.particle_diameter, wall.gas_speed, setting)
        else:
            contact_time = martin_contact_time(wall.particle_diameter, wall.solids_speed, constants["p2"])
        emulsion = emulsion_coefficient(wall, contact_time, setting, constants["p1"])
    bubble = setting.gas_convection(wall.particle_diameter)  # eq. 5
    return {
        "h": np.where(wall.solids_fraction < BUBBLE_SOLIDS_FRACTION, bubble, emulsion),
        "contact_time": np.minimum(contact_time, LONGEST_REPORTED_CONTACT),
    }


def emulsion_coefficient(wall: NearWall, contact_time: Array, setting: Setting, p1: float) -> Array:
    """The wall layer and the packet behind it in series [W/(m² K)] (eq. 6)."""
    conductance = 2 * wall_conductivity(wall.solids_fraction, setting) / wall.particle_diameter
    convection = p1 * setting.gas_heat_capacity * setting.gas_density * wall.gas_speed
    packet = packet_coefficient(wall.solids_fraction, contact_time, setting)
    return 1 / (1 / (conductance + convection) + 1 / packet)


def packet_coefficient(solids_fraction: Array, contact_time: Array, setting: Setting) -> Array:
    """Transient conduction [W/(m² K)] into a packet at the instant `contact_time` (eq. 6).

    That is half of the mean over a contact, and is what the paper takes.
    """
    heat_capacity = solids_fraction * setting.solids_density * setting.solids_heat_capacity
    return np.sqrt(emulsion_conductivity(solids_fraction, setting) * heat_capacity / (np.pi * contact_time))


def wall_conductivity(solids_fraction: Array, setting: Setting) -> Array:
    """Conductivity [W/(m K)] of the layer of particles that touches the wall (eqs. 7 and 9)."""
    return conduction.wall_layer_conductivity(
        solids_fraction, setting.gas_conductivity, setting.solids_conductivity
    )


def emulsion_conductivity(solids_fraction: Array, setting: Setting) -> Array:
    """Conductivity [W/(m K)] of the emulsion away from the wall (eqs. 8 and 10)."""
    return conduction.emulsion_conductivity(
        solids_fraction, setting.gas_conductivity, setting.solids_conductivity
    )


def martin_contact_time(diameter: Array, solids_speed: Array, p2: float) -> Array:
    """Time [s] that a packet stays at the wall: p2 particle diameters of travel (eq. 11)."""
    return p2 * diameter / solids_speed


def kim_contact_time(diameter: Array, gas_speed: Array, setting: Setting) -> Array:
    """Contact time [s] after Kim et al., with the local gas speed for the superficial velocity (eq. 12)."""
    excess = gas_speed - setting.open_section * setting.minimum_fluidization_velocity
    return 1.2 * (diameter * GRAVITY / excess**2) ** 0.30 * (diameter / setting.tube_diameter) ** 0.225
