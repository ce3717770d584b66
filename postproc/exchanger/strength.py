"""The stress in a tube's wall under its pressure. This is no calculation to a pressure-vessel code."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import skfem
from scipy.sparse import block_array

from bedflux.cases.findings import Finding, caution, note
from bedflux.cases.geometry import outlines
from bedflux.cases.reading.units import format_length
from bedflux.cases.schema.exchanger import Exchanger
from bedflux.postproc.exchanger.limits import kelvin
from bedflux.postproc.exchanger.tube.wall import Array, Wall

# [K, Pa]: bedflux's own generous bound on what the strongest tube alloys bear for years.
_STRONGEST = ((773.15, 250e6), (973.15, 150e6), (1073.15, 50e6), (1273.15, 10e6))
_NODES_AROUND = 60  # at least; quadratic elements need fewer than conduction's


@lru_cache(maxsize=64)
def stress_per_pressure(outline: outlines.Outline, thickness: float) -> float:
    """The largest stress along either face of the wall, over the pressure in the bore.

    Statics gives the force and the moment in each cut through the wall, but for three constants. Those are
    fitted to the stress that finite elements find along the bore. So a round tube gets Lamé's stress, any
    other its membrane and bending stress, and the unbounded peak in a sharp corner is spread out.
    With a 3.5 mm wall, the peak is 12 % higher in a flat oval of 20 by 40 mm, and 53 % in such an ellipse.
    """
    wall = Wall.inside(outline.points, thickness, 1.0, _NODES_AROUND)
    ring = wall.inner if outlines.area(wall.points[wall.inner]) > 0 else wall.inner[::-1]
    ends = np.stack([ring, np.roll(ring, -1)])  # (2, edge)
    places = (wall.points[ends] - wall.points[ring].mean(axis=0)) / thickness
    edges, lengths = places[1] - places[0], np.hypot(*(places[1] - places[0]).T)
    normals = edges[:, ::-1] * (1, -1) / lengths[:, None]  # into the metal
    moved = _displacements(wall)[ends] / thickness
    along_bore = ((moved[1] - moved[0]) * edges).sum(axis=1) / lengths**2

    # Airy's stress function is 0 outside, and -|x|²/2 + a·x + b on the bore. There it is a cut's moment
    # about the bore, and its slope is the force. The last axis holds the terms of 1, a and b.
    x, y = np.moveaxis(places, -1, 0)
    moment = np.stack([-(x**2 + y**2) / 2, x, y, np.ones_like(x)], axis=-1)
    force = np.stack(np.broadcast_arrays((places * normals).sum(axis=-1), *-normals.T, 0.0), axis=-1)
    inner, outer = 4 * force - 6 * moment, 6 * moment - 2 * force
    terms, weights = inner.mean(axis=0), np.sqrt(lengths)
    constants = np.linalg.lstsq(terms[:, 1:] * weights[:, None], (along_bore - terms[:, 0]) * weights)[0]
    return float(np.abs(np.stack([inner, outer]) @ [1.0, *constants]).max())


def _displacements(wall: Wall) -> Array:
    """(node, 2) under a pressure of 1, with a modulus of 1. The stress is the same for any Poisson's ratio,
    so that is 0, and each strain equals its stress."""
    mesh, element = wall.mesh, skfem.ElementTriP2()
    basis, boundary = skfem.Basis(mesh, element, intorder=2), mesh.boundary_facets()
    bore = skfem.FacetBasis(mesh, element, facets=boundary[np.isin(mesh.facets[0, boundary], wall.inner)])

    def slopes(first: int, second: int) -> Any:
        return skfem.BilinearForm(lambda u, v, _: u.grad[first] * v.grad[second]).assemble(basis)

    def load(axis: int) -> Any:
        return skfem.LinearForm(lambda v, w: -w.n[axis] * v).assemble(bore)

    xx, yy, xy = slopes(0, 0), slopes(1, 1), slopes(0, 1)
    stiffness = block_array([[xx + yy / 2, xy / 2], [xy.T / 2, yy + xx / 2]], format="csr")
    left, right = wall.points[:, 0].argmin(), wall.points[:, 0].argmax()
    held = np.array([left, basis.N + left, basis.N + right])  # against moving as a rigid body
    solved = skfem.solve(*skfem.condense(stiffness, np.concatenate([load(0), load(1)]), D=held))
    return solved.reshape(2, -1).T[: len(wall.points)]


def allowable_at(allowable: float | tuple[tuple[float, float], ...], temperature: float) -> float:
    """[Pa]. Linear within a table. Above it the stress goes on falling in proportion, as creep makes it."""
    if not isinstance(allowable, tuple):
        return allowable
    temperatures, stresses = np.transpose(allowable)
    beyond = max(temperature - temperatures[-1], 0.0)
    slopes = np.diff(np.log(stresses)) / np.diff(temperatures)
    return float(np.interp(temperature, temperatures, stresses)) * math.exp(beyond * min([0, *slopes[-1:]]))


def beyond_table(table: Exchanger, temperature: float) -> str | None:
    """What to say if the metal is hotter than the allowable stress is known for."""
    if not isinstance(table.allowable_stress, tuple) or temperature <= table.allowable_stress[-1][0]:
        return None
    return (
        f"The metal reaches {kelvin(temperature)}, and exchanger.allowable_stress ends at "
        f"{kelvin(table.allowable_stress[-1][0])}. Extend the list, or keep the metal cooler."
    )


def strength_findings(
    table: Exchanger, outside_pressure: float, thickness: float, stress: float, hottest: tuple[float, float]
) -> Iterator[Finding]:
    """`hottest` is the metal's temperature as rated, and the highest within h's band."""
    metal, at_worst = hottest
    borne = f"The wall of {format_length(thickness)} bears {stress / 1e6:.3g} MPa at {kelvin(metal)}"
    if table.pressure < outside_pressure - 1e5:
        yield caution(
            "outside-pressure",
            "The bed's pressure is above the fluid's, so the tubes may buckle. That is not checked.",
        )
    if table.allowable_stress is None:
        if stress > allowable_at(_STRONGEST, metal):
            yield caution(
                "wall-overstressed",
                f"{borne}, more than the strongest tube alloys allow. Give exchanger.allowable_stress, and "
                'exchanger.wall_thickness = "auto" finds the least that holds.',
            )
        return
    allowed, least = (allowable_at(table.allowable_stress, each) for each in hottest)
    if unknown := beyond_table(table, metal):
        yield caution("beyond-allowable-stress", unknown)
    if stress > allowed:
        yield caution(
            "wall-overstressed",
            f"{borne}, where exchanger.allowable_stress is {allowed / 1e6:.3g} MPa. "
            'exchanger.wall_thickness = "auto" finds the least that holds.',
        )
    elif stress > least:
        yield note(
            "wall-overstressed-within-band",
            f"{borne}, which is allowed. Within h's band the metal may reach {kelvin(at_worst)}, where only "
            f"{least / 1e6:.3g} MPa is.",
        )
