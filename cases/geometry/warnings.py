"""What is doubtful about a valid geometry: gaps, places and sizes that the grid does not resolve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bedflux.cases.findings import Finding, caution, note
from bedflux.cases.geometry import outlines
from bedflux.cases.geometry.body_patches import WettedBody, wetted_body
from bedflux.cases.geometry.clearances import bundle_gap, narrowest_gap, wall_gaps
from bedflux.cases.geometry.enclosure import FacetedWalls, enclosure, is_missing
from bedflux.cases.geometry.nozzles import nozzle_centers
from bedflux.cases.geometry.placement import PlacedTube, has_seam, immersion_height, placed_tubes, tube_bounds
from bedflux.cases.geometry.slices import left_out
from bedflux.cases.geometry.solids import Solids, stl_solids
from bedflux.cases.geometry.stl import read_surface
from bedflux.cases.reading.cad.vessel_file import section_of
from bedflux.cases.reading.units import format_length
from bedflux.cases.schema.case import CaseTables
from bedflux.cases.schema.tubes import Section

_PATCHES = 2000  # points of an STL body that are looked at
_COVERED_FLOOR = 0.05  # a share that is worth a warning
_NOTABLE = 0.1  # share of its wetted area


def geometry_findings(case: CaseTables) -> list[Finding]:
    """This reads the STL bodies, so it raises InputError for a broken one."""
    tubes = placed_tubes(case)
    warnings = [
        *_gaps(case, tubes),
        *_seams(case),
        *_close_slice(case),
        *_places(case, tubes),
        *_floor(case, tubes),
        *_vessel(case),
        *_bodies(case),
    ]
    for table in case.tubes, case.bundles:
        warnings += [_of(each.name, doubt) for each in table for doubt in _resolution(case, each)]
    return warnings


def upright_surfaces(case: CaseTables) -> list[str]:
    """The names of the upright tubes, bundles and heated bodies. A body needs its STL file to tell."""
    names = [each.name for each in case.tubes if each.is_upright]
    names += [each.name for each in case.bundles if each.is_upright]
    if not any(is_missing(table.file) for table in case.bodies) and not is_missing(case.vessel.file):
        for index, table in enumerate(case.bodies):
            body = wetted_body(stl_solids(case), index, _PATCHES) if table.heated else None
            names += [table.name] if body and body.is_upright else []
    return names


def _tube_cell(case: CaseTables) -> float:
    return min(case.grid.spacing, case.grid.tube_spacing or np.inf)


def _of(name: str, finding: Finding) -> Finding:
    return replace(finding, text=f'"{name}": {finding.text}')


def _some(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def _gaps(case: CaseTables, tubes: list[PlacedTube]) -> Iterator[Finding]:
    cell = _tube_cell(case) * (1 - 5e-3)
    gaps = []
    if gap := narrowest_gap(tubes, case.vessel, within=cell):
        gaps.append((gap.width, f'"{gap.first.name}" and "{gap.second.name}"'))
    to_walls = [
        (float(width), f'"{tube.name}" and the {what}')
        for tube in tubes
        for width, what in (
            *((gap, "wall") for gap in wall_gaps(tube, case.vessel)),
            (tube_bounds(tube, case.vessel)[0, 1], "distributor"),
        )
        if 1e-9 < width < cell
    ]
    for exact, between in gaps + sorted(to_walls)[:1]:
        width = float(f"{exact:.3g}")
        yield caution(
            "unresolved-gap",
            f"The gap of {format_length(width)} between {between} is narrower than a cell, so the flow "
            f"through it is not resolved. Set grid.tube_spacing to {format_length(width)} or less.",
        )


def _close_slice(case: CaseTables) -> Iterator[Finding]:
    """A slice's own cells stop shrinking where they would cost too much. `_gaps` tells of under one cell."""
    gap = bundle_gap(case.bundles[0], case.vessel) if left_out(case) else np.inf
    if 1 <= (cells := gap / _tube_cell(case)) < 2.5:
        yield caution(
            "unresolved-gap",
            f"The narrowest gap between the tubes spans only {cells:.1f} cells, so h may be too high. "
            f"For 4 cells, set grid.spacing to {format_length(float(f'{gap / 4:.2g}'))}.",
        )


def _seams(case: CaseTables) -> Iterator[Finding]:
    for bundle in case.bundles:
        for axis, period in bundle.periods.items():
            if has_seam(bundle, case.vessel, axis):
                key, size = "vessel.depth" if axis else "vessel.width", case.vessel.size[axis]
                fault = "wider, and solids and gas take this open lane" if size > period else "narrower"
                yield caution(
                    "open-lane",
                    f'"{bundle.name}" repeats after {format_length(period)}, but {key} is '
                    f"{format_length(size)}. So the gap across the periodic boundary is "
                    f"{format_length(round(abs(size - period), 9))} {fault}: h is not that of an even "
                    f"bundle. Set {key} to {format_length(period)}.",
                )


def _places(case: CaseTables, tubes: list[PlacedTube]) -> Iterator[Finding]:
    cut = [
        tube.name for tube in tubes if not tube.half and min(wall_gaps(tube, case.vessel), default=0) < -1e-9
    ]
    if cut:
        yield note(
            "tube-cut-by-wall", f"The vessel's wall cuts {_some(cut)}. Only the part inside counts for h."
        )
    if above := [tube.name for tube in tubes if immersion_height(tube, case.vessel) > case.bed.height]:
        yield caution(
            "tube-above-fill",
            f"Above the bed at rest: {_some(above)}. There h depends on expansion and splashing.",
        )
    for bundle in case.bundles:
        if bundle.half_tubes and not any(tube.half and tube.bundle == bundle.name for tube in tubes):
            yield caution(
                "idle-key", f'"{bundle.name}": half_tubes adds nothing, since no wall cuts a further tube.'
            )


def _floor(case: CaseTables, tubes: list[PlacedTube]) -> Iterator[Finding]:
    standing = [
        tube for tube in tubes if tube.section.is_upright and immersion_height(tube, case.vessel) < 1e-9
    ]
    area = sum(outlines.area(tube.section.outline.points) / (1 + tube.half) for tube in standing)
    if (covered := area / case.vessel.cross_section) > _COVERED_FLOOR:
        yield caution(
            "floor-covered",
            f"Upright tubes cover {100 * covered:.0f} % of the distributor. The gas velocity refers to "
            "all of it, so the gas is that much faster between them.",
        )
    nozzles, radius = nozzle_centers(case), case.inlet.nozzle_diameter / 2
    if len(nozzles) and (
        blocking := [
            tube.name
            for tube in standing
            if np.any(tube.section.outline.distance(*(nozzles - tube.center).T) < radius)
        ]
    ):
        yield caution(
            "nozzles-blocked",
            f"Nozzles lie under {_some(blocking)}, and pass less gas or none. Move them or the tubes.",
        )


def _resolution(case: CaseTables, section: Section) -> Iterator[Finding]:
    cell, diameter = _tube_cell(case), section.hydraulic_diameter
    if diameter < 5 * cell:
        yield caution(
            "unresolved-tube",
            f"its hydraulic diameter spans only {diameter / cell:.1f} cells, so h(θ) is rough. "
            f"For 8 cells, set grid.tube_spacing to {format_length(diameter / 8)}.",
        )
    if fins := section.fins:
        for size, what in (fins.height, "fins' height"), (section.gap_between_fins, "gap between its fins"):
            if size < cell * (1 - 1e-9):
                yield caution(
                    "unresolved-fins",
                    f"the {what} is less than a cell, so the grid does not resolve the fins. "
                    f"Set grid.tube_spacing to {format_length(size)} or less.",
                )


def _vessel(case: CaseTables) -> Iterator[Finding]:
    vessel = case.vessel
    if vessel.is_straight:
        return
    for name, height in ("distributor", 0.0), ("outlet", vessel.height):
        sizes = map(float, vessel.size_at(height)[: case.dimensions - 1])
        width = float(np.sqrt(vessel.cross_section_at(height))) if vessel.file else min(sizes)
        if width < 3 * case.grid.spacing * (1 - 1e-9):
            yield caution(
                "unresolved-vessel",
                f"The {name} is less than 3 cells across, so the flow through it is not resolved. "
                f"Set grid.spacing to {format_length(float(f'{width / 3:.2g}'))} or less.",
            )
    if not 0.9 < (ratio := vessel.cross_section / float(vessel.cross_section_at(case.bed.height))) < 1.1:
        yield caution(
            "tapered-vessel",
            f"The gas velocity is that over the distributor. At the top of the fill it is {ratio:.2g} "
            "times that, so U/U_mf and the correlations hold only near the floor.",
        )
    if is_missing(vessel.file):  # stored results must open without it; the mesher refuses
        yield caution("missing-file", f"The vessel's STL file {vessel.file} is missing.")
    elif isinstance(walls := enclosure(vessel), FacetedWalls):
        yield from _vessel_file(case, walls)


def _vessel_file(case: CaseTables, walls: FacetedWalls) -> Iterator[Finding]:
    vessel, interior = case.vessel, walls.interior
    if interior.is_ring and vessel.file_shows is None:
        taken, other = ("hole", "interior") if interior.is_wall else ("ring itself", "wall")
        yield caution(
            "stl-doubtful",
            f"The vessel's STL file shows a ring, and the bed was put in the {taken}. If that is wrong, "
            f'set vessel.file_shows = "{other}".',
        )
    if vessel.up is None and interior.full_height < vessel.size[2]:
        yield caution(
            "stl-doubtful",
            'The STL vessel is deeper than it is high. If z points up in its file, set vessel.up = "z".',
        )
    if interior.full_height > vessel.height * 1.001:
        yield note(
            "stl-cut",
            f"The STL vessel is {format_length(interior.full_height)} high, and is cut at vessel.height "
            f"= {format_length(vessel.height)}.",
        )
    if case.bodies and vessel.offset is None and np.abs(interior.shift).max() > 1e-3 * min(vessel.size):
        shift = ", ".join(f"{value + 0.0:.6g}" for value in interior.shift)
        yield caution(
            "stl-doubtful",
            f"The STL vessel was moved by [{shift}] m, to stand on the origin. Bodies from the same "
            "drawing need that as their offset. Give it as vessel.offset too, to confirm it.",
        )


def _bodies(case: CaseTables) -> Iterator[Finding]:
    """Stored results must open without their STL files. The mesher refuses."""
    missing = [table for table in case.bodies if is_missing(table.file)]
    for table in case.bodies:
        if table in missing:
            yield caution("missing-file", f'"{table.name}": its STL file {table.file} is missing.')
            continue
        surface = read_surface(table, case.vessel)
        if surface.turned:
            yield note(
                "stl-repaired",
                f'"{table.name}": {surface.turned} triangles of the STL file faced inwards and were turned.',
            )
        if surface.crack:
            width = format_length(float(f"{surface.crack:.2g}"))
            yield note(
                "stl-repaired", f'"{table.name}": cracks in the STL file, up to {width} wide, were closed.'
            )
        if surface.bounds[1, 1] > case.vessel.height + surface.rounding:
            yield note("stl-cut", f'"{table.name}" reaches through the outlet. Only the part inside counts.')
    if not case.bodies or missing or is_missing(case.vessel.file):
        return
    solids = stl_solids(case)
    yield from _room_for_gas(case, solids)
    for index, table in enumerate(case.bodies):
        body = wetted_body(solids, index, _PATCHES)
        if body is None:
            yield caution(
                "stl-doubtful", f'"{table.name}" nowhere touches the bed. Check its unit and its offset.'
            )
            continue
        doubts = [
            *_body_resolution(case, solids, body),
            *(_heated(case, solids, body) if table.heated else ()),
        ]
        yield from (_of(table.name, doubt) for doubt in doubts)


def _room_for_gas(case: CaseTables, solids: Solids) -> Iterator[Finding]:
    cure = "If it is the vessel itself, give it as vessel.file instead."
    # On the floor, and a cell above it for a body that hovers.
    for height, most in (solids.seal, _COVERED_FLOOR), (_tube_cell(case), 0.5):
        free = sum(section_of(bed, height).area() for bed in solids.beds)
        covered = 1 - free / section_of(solids.walls.solid, height).area()
        if covered > most:
            yield caution(
                "floor-covered",
                f'The STL body "{solids.name}" covers {100 * covered:.0f} % of the distributor. The bed '
                "lies outside it, and all the gas passes the rest of the floor, faster than given. "
                f"{cure}",
            )
            break
    if solids.separate_beds > len(solids.walls.solid.decompose()):
        yield caution(
            "stl-doubtful",
            f'The STL body "{solids.name}" divides the vessel into {solids.separate_beds} separate beds, '
            f"each with its own part of the distributor. {cure}",
        )


def _body_resolution(case: CaseTables, solids: Solids, body: WettedBody) -> Iterator[Finding]:
    cell, (position, normal, _) = _tube_cell(case), body.patches
    if (thin := np.mean(~solids.covers(position - 1.98 * cell * normal))) > 2 * _NOTABLE:
        yield caution(
            "unresolved-body",
            f"{100 * thin:.0f} % of it is less than two cells thick. Nothing leaks through, but the flow "
            "next to it is rough. Check its unit, or lower grid.tube_spacing.",
        )
    ahead = position + 0.98 * cell * normal
    tight = solids.crosses(position + solids.seal * normal, ahead) | (solids.walls.clearance(ahead, cell) < 0)
    if (share := np.mean(tight)) > _NOTABLE:
        yield caution(
            "unresolved-gap",
            f"{100 * share:.0f} % of it faces a gap narrower than a cell, in which the flow is not "
            "resolved. Lower grid.tube_spacing.",
        )


def _heated(case: CaseTables, solids: Solids, body: WettedBody) -> Iterator[Finding]:
    position, normal, _ = body.patches
    # From the wall of a bore, the body is in sight straight ahead and to both sides.
    start, sideways, far = (
        position + solids.seal * normal,
        np.cross(body.frame[2], normal),
        np.ptp(body.outline),
    )
    sights = [solids.crosses(start, start + far * (normal + turn * sideways)) for turn in (-3, 0, 3)]
    if (inner := np.mean(np.all(sights, axis=0) & (np.abs(normal @ body.frame[2]) < 0.8))) > _NOTABLE:
        yield caution(
            "stl-doubtful",
            f"{100 * inner:.0f} % of the heated area lies in a bore or hollow that is open to the bed. "
            "If that is meant to carry the coolant, close its ends or let them reach the walls.",
        )
    if body.pieces > 1:
        yield caution(
            "stl-doubtful",
            f"its {body.pieces} separate solids count as one body, so h(θ), the length and the Nusselt "
            "number are not those of one of them. Give each a file of its own.",
        )
    if (above := np.mean(position[:, 1] > case.bed.height)) > _NOTABLE:
        yield caution(
            "tube-above-fill",
            f"{100 * above:.0f} % of it is above the bed at rest, and its mean h includes that part.",
        )
