"""The heat that a segment probe loses through its insulation (Ostermeier et al., section 2.2).

The probe is a rod of insulation around a copper core, which holds the heater on the axis and reaches the
surface as one sector. Steady conduction in its cross-section is solved with linear finite elements.

The paper does not give the copper's shape. At 600 W/(m² K), cores of 5 to 10 mm let 59 to 52 % of the heat
leave through the copper, against the paper's 55 %.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedflux.cases.errors import InputError, SolutionError
from bedflux.postproc.lab import angles

Array = NDArray[np.float64]

_TOLERANCE = 1e-10  # relative change of h; tight, because uncertainties are differences of results
_MOST_ITERATIONS = 1000
_VANISHED = 1e-3  # an h this far below the highest is on its way to zero


@dataclass(frozen=True)
class Conduction:
    """The probe's state for one watt per metre of heater."""

    excess_temperature: float  # K: the copper face over the bed
    copper_share: float  # of the heat


@dataclass(frozen=True)
class Correction:
    h: Array  # at each angle itself
    face_h: Array  # the mean over the copper, which is what the paper reports
    copper_share: Array
    iterations: int


@dataclass(frozen=True)
class _Surface:
    """The cross-section condensed to its surface nodes, so that another h costs one small dense solve."""

    offset: Array  # degrees from the middle of the copper
    conductance: Array  # W/(m K), node to node through the interior
    heating: Array  # the share of the heater's power that reaches each node
    copper_arc: Array  # m of surface that each node stands for
    insulation_arc: Array


@dataclass(frozen=True, kw_only=True)
class SegmentProbe:
    """Lengths in m, conductivities in W/(m K). The defaults are the paper's, but for the core's size."""

    diameter: float = 0.020
    angle: float = 28.0
    heater_diameter: float = 0.004
    core_diameter: float = 0.006
    copper_conductivity: float = 400.0
    insulation_conductivity: float = 0.25
    refinement: int = 1  # divides the element size

    def __post_init__(self) -> None:
        if not 0 < self.heater_diameter < self.core_diameter < self.diameter:
            raise InputError(
                f"heater_diameter = {self.heater_diameter:g} m, core_diameter = {self.core_diameter:g} m and "
                f"the probe's diameter = {self.diameter:g} m must rise in that order."
            )
        if not 0 < self.angle < 360:
            raise InputError(f"angle = {self.angle:g} must lie between 0 and 360 degrees.")

    def _mesh(self) -> tuple[Any, Array]:
        """Rings and spokes that follow the copper's outline, and the spokes' angles from its middle.

        Both crowd towards the copper's edges at the surface, where heat takes the shortest way out.
        """
        from skfem import MeshTri

        def crowded(start: float, stop: float, count: int) -> Array:
            ends = np.linspace(0, np.pi, count * self.refinement + 1)[:-1]
            return start + (stop - start) * (1 - np.cos(ends)) / 2

        edge = self.angle / 2
        spokes = np.append(crowded(-edge, edge, 16), crowded(edge, 360 - edge, 96))
        bounds = np.array([0, self.heater_diameter, self.core_diameter, self.diameter]) / 2
        layers = [crowded(*span, count) for span, count in zip(pairwise(bounds), (1, 2, 24), strict=True)]
        radii = np.concatenate([*layers, bounds[-1:]])[1:]

        nodes = np.append(0, np.outer(radii, np.exp(1j * np.radians(spokes))))
        this = 1 + np.arange(radii.size * spokes.size).reshape(radii.size, spokes.size)
        ahead = np.roll(this, -1, axis=1)
        triangles = [
            (np.zeros_like(this[0]), this[0], ahead[0]),
            (this[:-1], this[1:], ahead[1:]),
            (this[:-1], ahead[1:], ahead[:-1]),
        ]
        corners = np.hstack([np.reshape(family, (3, -1)) for family in triangles])
        return MeshTri(np.array([nodes.real, nodes.imag]), corners), spokes

    @cached_property
    def _surface(self) -> _Surface:
        from scipy.sparse.linalg import splu
        from skfem import Basis, BilinearForm, ElementTriP1, LinearForm
        from skfem.helpers import dot, grad

        mesh, spokes = self._mesh()
        corners = (mesh.p[0] + 1j * mesh.p[1])[mesh.t]
        span = 2 * np.abs(corners).mean(axis=0)
        in_sector = np.abs(np.angle(corners.mean(axis=0), deg=True)) < self.angle / 2
        copper = in_sector | (span < self.core_diameter)
        conductivity = np.where(copper, self.copper_conductivity, self.insulation_conductivity)[:, None]
        heater = (span < self.heater_diameter)[:, None]

        basis = Basis(mesh, ElementTriP1())
        stiffness = BilinearForm(lambda u, v, _: conductivity * dot(grad(u), grad(v))).assemble(basis).tocsc()
        load = LinearForm(lambda v, _: heater * v).assemble(basis)
        load /= load.sum()

        inner, outer = slice(0, -spokes.size), slice(-spokes.size, None)
        interior, coupling = splu(stiffness[inner, inner]), stiffness[outer, inner]
        arcs = np.radians(np.diff(spokes, append=spokes[0] + 360)) * self.diameter / 2
        copper_arcs = np.where(spokes < self.angle / 2, arcs, 0.0)

        def at_nodes(lengths: Array) -> Array:
            return (lengths + np.roll(lengths, 1)) / 2

        return _Surface(
            offset=spokes,
            conductance=stiffness[outer, outer].toarray() - coupling @ interior.solve(coupling.T.toarray()),
            heating=load[outer] - coupling @ interior.solve(load[inner]),
            copper_arc=at_nodes(copper_arcs),
            insulation_arc=at_nodes(arcs - copper_arcs),
        )

    def conduct(self, h: Callable[[Array], Array], theta: float, h_copper: float | None = None) -> Conduction:
        """Turn the copper to `theta` in a bed with the profile h(θ). `h_copper` replaces h on the copper."""
        surface = self._surface
        local = h(theta + surface.offset)
        through_copper = surface.copper_arc * (local if h_copper is None else h_copper)
        to_bed = np.diag(through_copper + surface.insulation_arc * local)
        excess = np.linalg.solve(surface.conductance + to_bed, surface.heating)
        return Conduction(
            float(np.average(excess, weights=surface.copper_arc)), float(through_copper @ excess)
        )

    def copper_share(self, h: float) -> float:
        """The share of the heat that leaves through the copper at a uniform h."""
        return self.conduct(lambda at: np.full_like(at, h), 0.0).copper_share

    def correct(self, theta: Array, apparent_h: Array) -> Correction:
        """h at each angle, from the apparent h that credits all the heat to the copper.

        Eq. 3, h = f · apparent h, is repeated with the copper's share f under the last profile until it
        stands still. The computed temperatures are then the measured ones.
        """
        h = apparent_h
        for iteration in range(1, _MOST_ITERATIONS + 1):
            profile = angles.profile(theta, h)
            share = np.array([self.conduct(profile, *at).copper_share for at in zip(theta, h, strict=True)])
            h, previous = share * apparent_h, h
            if np.allclose(h, previous, rtol=_TOLERANCE, atol=0):
                return Correction(angles.sharpened(theta, h, self.angle), h, share, iteration)
            if h.min() < _VANISHED * h.max():
                break
        worst = np.argmax(np.abs(h / previous - 1))
        raise SolutionError(
            f"The probe correction does not settle at θ = {theta[worst]:g}°: the insulation alone would "
            "carry off all the heat there. Check that reading and the probe's dimensions and conductivities."
        )
