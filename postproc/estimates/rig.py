"""Boils a case down to what correlations ask for: one powder, and groups of equal tubes."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from bedflux.cases import Case
from bedflux.cases.geometry import outlines
from bedflux.cases.geometry.placement import PlacedTube, height_span, immersion_height, placed_tubes
from bedflux.cases.schema.tubes import Bundle, Section
from bedflux.cases.schema.vessel import WALL_NAME
from bedflux.postproc.estimates import powder
from bedflux.postproc.estimates.conditions import Conditions
from bedflux.postproc.estimates.powder import Value
from bedflux.postproc.radiation import RadiationLaw, lagging_face_coefficient

_STILL_GAS = 1e-9  # m/s: stands in for a closed valve


@dataclass(frozen=True)
class Mixture:
    """The size classes as one powder."""

    diameter: float
    density: float
    conductivity: float
    heat_capacity: float
    sphericity: float


def mixture(case: Case) -> Mixture:
    """Sauter mean and means by volume; the heat capacity goes by mass."""
    masses = np.array([solids.mass_fraction for solids in case.solids])
    volumes = masses / [solids.density for solids in case.solids]

    def mean(name: str, weights: powder.Array) -> float:
        return float(np.average([getattr(solids, name) for solids in case.solids], weights=weights))

    return Mixture(
        diameter=float(powder.sauter_mean([solids.diameter for solids in case.solids], volumes)),
        density=mean("density", volumes),
        conductivity=mean("conductivity", volumes),
        heat_capacity=mean("heat_capacity", masses),
        sphericity=mean("sphericity", volumes),
    )


@dataclass(frozen=True)
class TubeGroup:
    """A bundle, or all single tubes and single rows of one shape."""

    case: Case
    tubes: tuple[PlacedTube, ...]

    @property
    def name(self) -> str:
        first, *others = dict.fromkeys(tube.bundle or tube.name for tube in self.tubes)
        return first + f" and {len(others)} more" * bool(others)

    @property
    def section(self) -> Section:
        return self.tubes[0].section

    @property
    def is_upright(self) -> bool:
        return self.section.is_upright

    @property
    def is_round_and_plain(self) -> bool:
        return self.section.shape == "circle" and not self.section.fins

    @property
    def bundle(self) -> Bundle | None:
        """If it has rows above each other."""
        section = self.section
        return section if isinstance(section, Bundle) and section.rows > 1 and not self.is_upright else None

    @property
    def hydraulic_diameter(self) -> float:
        return self.section.diameter or self.section.hydraulic_diameter

    @property
    def row_heights(self) -> list[float]:
        return sorted({immersion_height(tube, self.case.vessel) for tube in self.tubes})

    @property
    def pitch(self) -> float:
        """A bundle's horizontal pitch, or else the distance to the nearest tube; infinite for a lone one."""
        if self.bundle:
            return self.bundle.horizontal_pitch
        vessel, centers = self.case.vessel, np.array([complex(*tube.center) for tube in self.tubes])
        distances = np.abs(centers[:, None] - centers)
        image = min(
            (vessel.size[axis] for axis in self.section.order[:2] if vessel.periodic[axis]), default=np.inf
        )
        return float(distances.min(where=distances > 0, initial=image))

    @property
    def open_fraction(self) -> float:
        """The share of the cross-section that the fullest row leaves free."""
        vessel, width = self.case.vessel, np.ptp(self.section.outline.points[:, 0])
        covered: dict[float, float] = defaultdict(float)
        for tube in self.tubes:
            if self.is_upright:
                y, area = height_span(tube.section, vessel)[0], outlines.area(self.section.outline.points)
            else:
                place, y = tube.center
                depth = float(vessel.size_at(y)[self.section.order[2] // 2])
                span = np.sqrt(max(depth**2 - 4 * place**2, 0)) if vessel.diameter else depth
                area = width * (self.section.length or span)
            covered[y] += area * (0.5 if tube.half else 1)
        return max(1 - max(area / float(vessel.cross_section_at(y)) for y, area in covered.items()), 0.0)

    @property
    def aspect_ratio(self) -> float:
        """The fill's height over the vessel's hydraulic diameter, or over its width in 2D."""
        width, _, depth = self.case.vessel.size
        return self.case.bed.height / (2 / (1 / width + 1 / depth) if self.case.dimensions == 3 else width)

    @property
    def h_radiation(self) -> float:
        return radiation(self.case)

    def conditions(self, velocity: Value, onset: float, measured_voidage: float | None = None) -> Conditions:
        gas, solids = self.case.gas, mixture(self.case)
        return Conditions(
            superficial_velocity=np.maximum(velocity, _STILL_GAS),
            minimum_fluidization_velocity=onset,
            particle_diameter=solids.diameter,
            particle_density=solids.density,
            particle_conductivity=solids.conductivity,
            particle_heat_capacity=solids.heat_capacity,
            gas_density=gas.density,
            gas_viscosity=gas.viscosity,
            gas_conductivity=gas.conductivity,
            gas_heat_capacity=gas.heat_capacity,
            tube_diameter=self.hydraulic_diameter,
            minimum_fluidization_voidage=1 - self.case.bed.packing_limit,
            temperature=gas.temperature,
            pressure=gas.pressure,
            measured_voidage=measured_voidage,
        )

    def rows_above_bed(self, bed: Conditions) -> int:
        """How many rows have their centres above the expanded bed, at one velocity."""
        fill = self.case.bed
        level = fill.height * max(fill.solids_fraction / (1 - float(bed.anchored_voidage)), 1)
        return sum(height > level for height in self.row_heights)


@dataclass(frozen=True)
class VesselWall(TubeGroup):
    """A heated wall, for the correlations that hold on any upright surface."""

    tubes: tuple[PlacedTube, ...] = ()
    name, is_upright, is_round_and_plain, bundle, pitch, open_fraction = (
        WALL_NAME,
        True,
        True,
        None,
        np.inf,
        1.0,
    )

    @property
    def hydraulic_diameter(self) -> float:
        return self.case.vessel.size[0]


@dataclass(frozen=True)
class EndlessBundle(TubeGroup):
    """Tubes that repeat without end, under a bed that covers them. The vessel has no part in it."""

    horizontal_pitch: float

    @property
    def open_fraction(self) -> float:
        return 1 - float(np.ptp(self.section.outline.points[:, 0])) / self.horizontal_pitch

    @property
    def pitch(self) -> float:
        """That of round tubes which leave as much open."""
        return self.hydraulic_diameter / (1 - max(self.open_fraction, 1e-3))

    @property
    def h_radiation(self) -> float:
        return 0.0


def radiation(case: Case, law: RadiationLaw = lagging_face_coefficient) -> float:
    """[W/(m² K)]; zero without a wall temperature."""
    heat = case.heat_transfer
    if heat.wall_temperature is None:
        return 0.0
    return float(
        law(case.gas.temperature, heat.wall_temperature, heat.wall_emissivity, heat.particle_emissivity)
    )


def rough_velocities(case: Case) -> tuple[float, float]:
    """U and U_mf [m/s], with Ergun's law in place of the solver's drag law."""
    gas, inlet, solids = case.gas, case.inlet, mixture(case)
    particle = solids.diameter, solids.density, gas.density, gas.viscosity
    onset = case.bed.minimum_fluidization_velocity or float(
        powder.ergun_velocity(*particle, 1 - case.bed.packing_limit, solids.sphericity)
    )
    if mass_flow := inlet.mass_flow_of(gas):
        return mass_flow / (gas.density * case.vessel.cross_section), onset
    return inlet.superficial_velocity or (inlet.fluidization_number or 0.0) * onset, onset


def tube_groups(case: Case) -> list[TubeGroup]:
    groups: dict[object, list[PlacedTube]] = defaultdict(list)
    for tube in placed_tubes(case):
        section = tube.section
        stacked = isinstance(section, Bundle) and section.rows > 1
        groups[tube.key if stacked else (section.outline, section.fins, section.length, section.axis)].append(
            tube
        )
    return [TubeGroup(case, tuple(tubes)) for tubes in groups.values()]
