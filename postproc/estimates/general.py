"""General correlations for the mean convective h [W/(m² K)] of a horizontal tube in a bubbling bed.

docs/estimates.md gives the source against which each was checked.
"""

import numpy as np

from bedflux.cases.errors import InputError
from bedflux.cases.reading.units import GRAVITY
from bedflux.postproc import conduction
from bedflux.postproc.estimates import packets
from bedflux.postproc.estimates.conditions import Array, Conditions
from bedflux.postproc.estimates.powder import Value


def kunii_levenspiel(bed: Conditions, open_fraction: Value = 1.0) -> Array:
    """Bubbles and packets in turn, each packet in series with a wall layer (Kunii and Levenspiel, ch. 13).

    The book reads the bubble frequency off charts; here the contact time and bubble fraction are Kim's.
    """
    voidage = bed.minimum_fluidization_voidage
    packet = packets.packet_coefficient(
        packets.emulsion_conductivity(bed, voidage),
        (1 - voidage) * bed.particle_density,
        bed.particle_heat_capacity,
        packets.contact_time(bed, open_fraction),
    )
    conduction = 2 * packets.wall_layer_conductivity(bed, voidage) / bed.particle_diameter
    wall_layer = conduction + 0.05 * bed.gas_heat_capacity * bed.mass_velocity
    bubbles = packets.bubble_fraction(bed, open_fraction)
    return bubbles * packets.gas_convection(bed) + (1 - bubbles) / (1 / wall_layer + 1 / packet)


def _modified_free_path(bed: Conditions) -> Array:
    """The gas gap [m] that stands for the temperature jump at a surface."""
    gas_constant = bed.pressure / (bed.gas_density * bed.temperature)
    free_path = conduction.modified_free_path(
        bed.temperature, bed.pressure, gas_constant, bed.gas_conductivity, bed.gas_heat_capacity
    )
    if np.any(free_path <= 0):
        raise InputError("The gas's density and heat capacity do not fit its temperature and pressure.")
    return free_path


def martin(bed: Conditions) -> Array:
    """Single particles that move like the molecules of a gas, plus gas convection (VDI Heat Atlas, 2010)."""
    contact_constant = 2.6
    diameter, onset, voidage = bed.particle_diameter, bed.minimum_fluidization_voidage, bed.anchored_voidage
    speed = np.sqrt(GRAVITY * diameter * (voidage - onset) / (5 * (1 - onset) * (1 - voidage)))
    capacity = (
        bed.particle_density * bed.particle_heat_capacity * diameter * speed / (6 * bed.gas_conductivity)
    )
    capacity = np.maximum(capacity, 1e-12)  # Martin's Z; particles at rest carry nothing

    knudsen = 2 * _modified_free_path(bed) / diameter
    across_gap = 4 * ((1 + knudsen) * np.log1p(1 / knudsen) - 1)
    ratio = bed.gas_conductivity / bed.particle_conductivity
    inside_particle = 4 / ratio * (1 + np.sqrt(3 * contact_constant * ratio * capacity / (2 * np.pi)))
    transfer_units = 1 / (1 / across_gap + 1 / inside_particle) / (contact_constant * capacity)

    by_particles = (1 - voidage) * capacity * -np.expm1(-transfer_units)
    by_gas = 0.009 * np.cbrt(bed.prandtl) * np.sqrt(bed.archimedes)
    return (by_particles + by_gas) * bed.gas_conductivity / diameter


class _MolerusGroups:
    """The scales and dimensionless groups of Molerus and Wirth. `density` scales the two velocities."""

    def __init__(self, bed: Conditions, density: Value) -> None:
        buoyant_density = bed.particle_density - bed.gas_density
        density_ratio = bed.gas_density / buoyant_density
        slowness = np.cbrt(density * bed.particle_heat_capacity / (bed.gas_conductivity * GRAVITY))
        excess, onset = slowness * bed.excess_velocity, slowness * bed.minimum_fluidization_velocity

        self.laminar_length = (bed.gas_viscosity / (np.sqrt(GRAVITY) * buoyant_density)) ** (2 / 3)
        self.solids = 1 - bed.minimum_fluidization_voidage
        self.conduction = bed.gas_conductivity / (2 * bed.particle_heat_capacity * bed.gas_viscosity)
        self.stirring = np.cbrt(excess / onset) * excess
        self.damping = 1 + 0.28 * self.solids**2 * np.sqrt(density_ratio) * excess * onset
        self.by_gas = 0.165 * np.cbrt(bed.prandtl * density_ratio) * excess / (excess + 0.05 * onset)

    def by_particles(self, level: float, damping: Value, half_stirring: Value) -> Array:
        """Nu of particle convection, which reaches half of its limit where `stirring` is `half_stirring`."""
        limit = level * self.solids / (1 + self.conduction * damping)
        return np.asarray(limit * self.stirring / (self.stirring + half_stirring))


def molerus(bed: Conditions, overlap: float = 1.0) -> Array:
    """Particle convection up to Ar = 100, gas convection from Ar = 1e5, both between (Molerus et al.).

    h jumps at those bounds, unless the regimes `overlap` by a factor on Ar to either side.
    """
    groups = _MolerusGroups(bed, bed.particle_density)
    fine = groups.by_particles(0.19, 1.0, 25)
    mixed = groups.by_particles(0.125, groups.damping, 33.3) + groups.by_gas
    width = max(2 * np.log(overlap), 1e-12)
    not_fine, coarse = (np.clip(0.5 + np.log(bed.archimedes / bound) / width, 0, 1) for bound in (1e2, 1e5))
    nusselt = (1 - not_fine) * fine + (not_fine - coarse) * mixed + coarse * groups.by_gas
    return nusselt * bed.gas_conductivity / groups.laminar_length


def thanheiser(bed: Conditions, pitch: Value = np.inf) -> Array:
    """Molerus's mixed regime, extended by the tube's size and the horizontal pitch [m] (Thanheiser, 2025).

    The default pitch is a lone tube's. His term for a cross-flow of solids is left out.
    """
    opening = 1 - bed.tube_diameter / pitch
    if np.any(opening <= 0):
        raise InputError("It needs a pitch above the tube's hydraulic diameter.")
    groups = _MolerusGroups(bed, bed.particle_density - bed.gas_density)
    size = -np.expm1(-6.45824e-5 * bed.tube_diameter / groups.laminar_length)
    by_particles = groups.by_particles(0.0690771, groups.damping * size, 18.9085 / opening**1.152267)
    return (by_particles + groups.by_gas) * bed.gas_conductivity / groups.laminar_length


def zabrodsky(bed: Conditions) -> Array:
    """The highest h over all velocities. Dimensional: the 35.8 holds in SI units only."""
    peak = 35.8 * bed.particle_density**0.2 * bed.gas_conductivity**0.6 * bed.particle_diameter**-0.36
    return peak * np.ones_like(bed.superficial_velocity)


def _viscous_over_weight(bed: Conditions) -> Array:
    """U D μ / (d³ ρ_s g): the tube's Reynolds number times the density ratio, over an Archimedes number."""
    viscous = bed.superficial_velocity * bed.tube_diameter * bed.gas_viscosity
    return np.asarray(viscous / (bed.particle_diameter**3 * bed.particle_density * GRAVITY))


def andeen_glicksman(bed: Conditions) -> Array:
    """Andeen and Glicksman (1976)."""
    nusselt = 900 * (1 - bed.voidage) * _viscous_over_weight(bed) ** 0.326 * bed.prandtl**0.3
    return nusselt * bed.gas_conductivity / bed.tube_diameter


def grewal_bundle_factor(relative_pitch: Value) -> Value:
    """h in a bundle over h of a lone tube, by pitch over tube diameter (Grewal, 1981)."""
    return 1 - 0.21 * relative_pitch**-1.75


def grewal_saxena(bed: Conditions, pitch: Value = np.inf) -> Array:
    """Grewal and Saxena (1980), with the bundle factor for a finite pitch [m]."""
    capacity = bed.particle_density * bed.particle_heat_capacity * bed.tube_diameter**1.5 * np.sqrt(GRAVITY)
    nusselt = (
        47
        * (1 - bed.voidage)
        * _viscous_over_weight(bed) ** 0.325
        * (capacity / bed.gas_conductivity) ** 0.23
        * bed.prandtl**0.3
    )
    return (
        nusselt * grewal_bundle_factor(pitch / bed.tube_diameter) * bed.gas_conductivity / bed.tube_diameter
    )


def gelperin(bed: Conditions) -> Array:
    """Gelperin et al. (1966), as eq. 10 of Sakr et al.; the tube's diameter cancels."""
    solids = 1 - bed.voidage
    nusselt = 4.38 * (bed.reynolds / (6 * solids)) ** 0.32 * solids / bed.voidage
    return nusselt * bed.gas_conductivity / bed.particle_diameter


def ainshtein(bed: Conditions, aspect_ratio: Value) -> Array:
    """Ainshtein (1966), as eq. 11 of Sakr et al. `aspect_ratio` is the bed's height over its diameter."""
    flow = (bed.reynolds / bed.voidage) ** 0.34
    nusselt = 5.76 * (1 - bed.voidage) * flow * bed.prandtl**0.33 * aspect_ratio**0.16
    return nusselt * bed.gas_conductivity / bed.particle_diameter
