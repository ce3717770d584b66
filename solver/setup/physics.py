"""A case's materials and laws, in the form that kernels take."""

from dataclasses import dataclass

import numpy as np

from bedflux.cases import Case
from bedflux.cases.reading.units import GRAVITY
from bedflux.kernels.compiler import single
from bedflux.kernels.drag_laws import DRAG_LAWS, DragLaw
from bedflux.kernels.fields import Materials
from bedflux.kernels.friction_laws import FRICTION_LAWS, FrictionLaw
from bedflux.kernels.granular_laws import RADIAL_DISTRIBUTIONS, RadialDistribution
from bedflux.kernels.subgrid_drag import PACKED, RadlSundaresan
from bedflux.kernels.wall_laws import FREE_SLIP, JohnsonJackson
from bedflux.solver.setup.fluidization import fluidization, volume_shares


@dataclass(frozen=True)
class Physics:
    materials: Materials
    drag: DragLaw
    subgrid_drag: RadlSundaresan | None
    radial_distribution: RadialDistribution
    friction: FrictionLaw
    friction_onset: float  # the solids fraction at which `friction` sets in
    transports_temperature: bool
    slip_length: float  # m; where `wall` is given, only until that law has run
    wall: JohnsonJackson | None
    gravity: tuple[float, ...] = (0.0, -GRAVITY, 0.0)

    @classmethod
    def from_case(cls, case: Case) -> "Physics":
        model, bed = case.model, case.bed
        materials = Materials(
            density=single([*(solid.density for solid in case.solids), case.gas.density]),
            diameter=single([solid.diameter for solid in case.solids]),
            drag_diameter=single(fluidization(case).drag_diameters),
            gas_viscosity=single(case.gas.viscosity),
            restitution=single(model.restitution),
        )
        tangent = np.tan(np.radians(model.wall_friction_angle))
        wall = JohnsonJackson(
            *single([model.specularity, model.wall_restitution, tangent, bed.maximum_packing])
        )
        onset = model.onset_of_friction(bed.packing_limit)
        sine, headroom = np.sin(np.radians(model.friction_angle)), bed.maximum_packing - onset
        return cls(
            materials,
            DRAG_LAWS[model.drag],
            _subgrid_drag(case, materials) if case.has_subgrid_drag else None,
            RADIAL_DISTRIBUTIONS[model.radial_distribution](single(bed.maximum_packing)),
            FRICTION_LAWS[model.friction](single(sine), single(headroom)),
            single(onset),
            transports_temperature=model.granular_temperature == "transport",
            slip_length=float(FREE_SLIP) if model.wall == "free-slip" else 0.0,
            wall=wall if model.wall == "johnson-jackson" else None,
        )


def _subgrid_drag(case: Case, materials: Materials) -> RadlSundaresan:
    """For the Sauter mean of the particles as the drag law sees them."""
    shares, gas = volume_shares(case), case.gas
    diameter = 1 / (shares @ (1 / materials.drag_diameter))
    settling = GRAVITY * diameter**2 * (shares @ materials.density[:-1] - gas.density) / (18 * gas.viscosity)
    length = diameter * np.cbrt(settling**2 / (GRAVITY * diameter))
    return RadlSundaresan(single(length), single(PACKED / case.bed.packing_limit))
