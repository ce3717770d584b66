"""Feeds, weirs, baffles and driven tubes within their case: the checks, and what drives each tube."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedflux.cases.checks import at_most
from bedflux.cases.findings import Finding, caution
from bedflux.cases.geometry.bodies import tube_body
from bedflux.cases.geometry.enclosure import enclosure_or_box
from bedflux.cases.geometry.outlines import Array
from bedflux.cases.geometry.placement import is_recorded, placed_tubes
from bedflux.cases.reading.units import format_length
from bedflux.cases.schema.case import CaseTables
from bedflux.cases.schema.energy import Drive, Feed, Overflow
from bedflux.cases.schema.keys import KeyProblem

_FEWEST_CELLS = 3  # across the gap under a baffle


def check_throughflow(case: CaseTables) -> None:
    """Raise a KeyProblem for the first fault."""
    width, height, _ = case.vessel.size
    for index, feed in enumerate(case.feeds):
        _check_feed(case, feed, f"feeds.{index}.center")
    for index, weir in enumerate(case.overflows):
        key = f"overflows.{index}"
        if case.vessel.periodic[0]:
            raise KeyProblem(f"{key}.side", 'needs a wall. Set vessel.sides = "wall"')
        if weir.side in (each.side for each in case.overflows[:index]):
            raise KeyProblem(f"{key}.side", "has a weir already. Keep one of the two")
        at_most(
            f"{key}.height", weir.height, height - case.grid.spacing, "a weir at or above the vessel's top"
        )
    for index, baffle in enumerate(case.baffles):
        key, room = f"baffles.{index}", width / 2 - case.grid.spacing
        if abs(baffle.x) > room:
            raise KeyProblem(
                f"{key}.x",
                f"is not inside the vessel. x counts from its axis: keep it within ±{format_length(room)}",
            )
        at_most(f"{key}.bottom", baffle.bottom, height - case.grid.spacing, "at or above the vessel's top")
        at_most(f"{key}.top", baffle.top, height, "higher than the vessel")
    if case.has_driven_tubes:
        _check_driven_tubes(case)


class Drives(NamedTuple):
    """Of each of some surfaces; NaN where it does not apply."""

    temperature: Array  # K, of its wall or its fluid
    power: Array  # W into the bed


def tube_drives(case: CaseTables, names: Sequence[str], areas: NDArray[Any]) -> Drives:
    placed = {tube.name: tube for tube in placed_tubes(case)}
    tables = np.array([placed[name].key if name in placed else "" for name in names])
    drives = Drives(*np.full((2, len(names)), np.nan))
    for index in np.flatnonzero(tables != "").tolist():
        section = placed[names[index]].section
        drives.temperature[index] = section.surface_temperature or section.fluid_temperature or np.nan
        if section.power is not None:
            drives.power[index] = section.power * areas[index] / areas[tables == tables[index]].sum()
    return drives


def tube_wall(case: CaseTables, drive: Drive) -> tuple[float, float] | None:
    """The thickness [m] and conductivity [W/(m K)] of the wall around a tube's fluid. None if it is thin."""
    table = drive if drive.wall_thickness else case.exchanger
    if table and isinstance(table.wall_thickness, float) and table.wall_conductivity:
        return table.wall_thickness, table.wall_conductivity
    return None


def throughflow_findings(case: CaseTables) -> Iterator[Finding]:
    for index, feed in enumerate(case.feeds):
        if not any(_is_open_between(case, feed, weir) for weir in case.overflows):
            yield caution(
                "feed-without-way-out",
                f"The solids of feeds.{index} have no way out, so the bed fills up and is never steady. "
                + ("Leave a gap above or below each baffle." if case.overflows else "Add [[overflows]]."),
            )
    for index, baffle in enumerate(case.baffles):
        if 0 < baffle.bottom < _FEWEST_CELLS * min(case.grid.spacing, case.grid.inlet_spacing or np.inf):
            yield caution(
                "coarse-gap",
                f"The gap of {format_length(baffle.bottom)} under baffles.{index} has fewer than "
                f"{_FEWEST_CELLS} cells, so the flow through it is unsure. Lower grid.inlet_spacing.",
            )
    for table in "tubes", "bundles":
        for index, section in enumerate(getattr(case, table)):
            if section.drive and not case.energy:
                yield caution("idle-key", f"{table}.{index}.{section.drive} has no effect without [energy].")


def _is_open_between(case: CaseTables, feed: Feed, weir: Overflow) -> bool:
    return not any(
        (baffle.x - feed.center[0]) * weir.direction > 0
        and baffle.bottom == 0
        and baffle.top >= case.vessel.height
        for baffle in case.baffles
    )


def _check_feed(case: CaseTables, feed: Feed, key: str) -> None:
    point, vessel = np.array([feed.point]), case.vessel
    if case.dimensions == 2 and feed.point[2]:
        raise KeyProblem(key, "has a z, which needs 3D. Give [x, y]")
    in_box = np.all(np.abs(point[0] - [0, vessel.height / 2, 0]) <= np.divide(vessel.size, 2) + 1e-9)
    if not in_box or enclosure_or_box(vessel).clearance(point, case.grid.spacing)[0] < -1e-9:
        raise KeyProblem(
            key,
            f"is outside the vessel, which is {format_length(vessel.size[0])} wide and "
            f"{format_length(vessel.height)} high. x and z count from its axis, and bare numbers are metres",
        )
    for tube in placed_tubes(case):
        if tube_body(tube, case).distance(point)[0] < 0:
            raise KeyProblem(key, f'is inside the tube "{tube.name}". Move it into the bed')
    if any(
        baffle.x == feed.center[0] and baffle.bottom <= feed.center[1] <= baffle.top
        for baffle in case.baffles
    ):
        raise KeyProblem(key, "is on a baffle. Move it to one side")


def _check_driven_tubes(case: CaseTables) -> None:
    for tube in placed_tubes(case):
        section = tube.section
        if section.drive and not is_recorded(case, tube.name, tube.bundle):
            raise KeyProblem(
                "output.recorded_tubes",
                f'leaves out "{tube.name}", whose {section.drive} needs its h. Name it too',
            )
        if section.fluid_temperature and case.exchanger and not tube_wall(case, section):
            raise KeyProblem(
                f"{tube.key}.wall_thickness", "is missing: that of [exchanger] is not known before the run"
            )
        if section.fluid_temperature and (wall := tube_wall(case, section)):
            table = tube.key if section.wall_thickness else "exchanger"
            solid = 0.95 * section.hydraulic_diameter / 2
            at_most(f"{table}.wall_thickness", wall[0], solid, "which leaves the tube no bore")
