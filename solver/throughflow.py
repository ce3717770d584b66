"""Solids that enter at feeds and leave over weirs."""

import numpy as np

from bedflux.cases import Case
from bedflux.cases.errors import InputError
from bedflux.cases.geometry.bodies import plates
from bedflux.cases.reading.units import GRAVITY
from bedflux.cases.schema.energy import Overflow
from bedflux.kernels.compiler import Array
from bedflux.kernels.sources import Ports, feed_and_drain
from bedflux.solver.diagnostics.ledger import Ledger
from bedflux.solver.mesh.domain import UP
from bedflux.solver.mesh.mesh import Mesh
from bedflux.solver.state import State
from bedflux.solver.workspace import Workspace

FILLING_TIME = 1.0  # s in which a feed would fill the cells that it enters, so that the bed has time to yield
DISCHARGE = 0.61  # the coefficient of a sharp-crested weir


class Throughflow:
    def __init__(self, case: Case, work: Workspace, density: Array) -> None:
        self._work, self._density, mesh = work, density.astype(float), work.mesh
        per_kilogram = np.array([solids.mass_fraction for solids in case.solids]) / self._density
        parts, highest = [], 0
        for index, feed in enumerate(case.feeds):
            flows = feed.mass_flow * per_kilogram
            cells = _feed_cells(case, mesh, index, FILLING_TIME * flows.sum())
            rates = flows / mesh.comm.sum(mesh.held_volume(cells).sum())
            parts.append(_ports(mesh, cells, rates, 0.0, feed.temperature))
            highest = max(highest, mesh.layout.row_of(int(cells.max())) if len(cells) else 0)
        for weir in case.overflows:
            cells, draining = _weir_cells(mesh, weir)
            parts.append(_ports(mesh, cells, 0 * per_kilogram, draining, 0.0))
        self.highest_feed = int(mesh.comm.max(highest))  # a row of cells
        self.ports = Ports(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))
        self.moved = np.zeros_like(self.ports.feeding)
        self.ledger = Ledger(mesh.comm, 2, work.solids)  # m³ fed, and drained

    def advance(self, state: State, dt: float) -> None:
        self._work.call(feed_and_drain, self.ports, dt, state.flow, self.moved, self.ledger.own)
        state.share_fractions()

    def read(self, time: float) -> tuple[dict[str, float], Array]:
        """The monitors, and the m³ that each class has gained since the start."""
        (_, recent), (fed, drained) = self.ledger.read()
        outflow = float(self._density @ recent) / max(time - self.ledger.since, 1e-30)
        return {"solids_outflow": outflow}, fed - drained


def _ports(mesh: Mesh, cells: Array, feeding: Array, draining: Array | float, temperature: float) -> Ports:
    each = np.ones(len(cells))
    warmth = (temperature * each).astype(np.float32)
    return Ports(cells, mesh.held_volume(cells), np.outer(feeding, each), draining * each, warmth)


def _feed_cells(case: Case, mesh: Mesh, index: int, volume: float) -> Array:
    """This rank's cells in the smallest ball around a feed that holds this volume, on its side of baffles."""
    cells, centre = np.flatnonzero(mesh.is_fluid), np.array(case.feeds[index].point)
    points = mesh.points()[cells]
    distance = np.linalg.norm(points - centre, axis=1)
    for plate in plates(case):
        distance[plate.blocks(np.broadcast_to(centre, points.shape), points)] = np.inf
    nearest = float(mesh.comm.min(distance.min(initial=np.inf)))
    if nearest > mesh.domain.reach:
        raise InputError(f"feeds.{index}.center has no open cell near it. Move it into the bed.")
    radius = nearest + 1.01 * case.grid.spacing
    while mesh.comm.sum(mesh.held_volume(cells[distance < radius]).sum()) < volume:
        if radius > max(case.vessel.size):
            raise InputError(
                f"feeds.{index}.mass_flow would fill the vessel within {FILLING_TIME:g} s. Check its unit."
            )
        radius *= 1.1
    return cells[distance < radius]


def _weir_cells(mesh: Mesh, weir: Overflow) -> tuple[Array, Array]:
    """This rank's cells at the wall above the crest, and the share of its solids that each loses a second.

    Solids pass at √(2 g y), y above the crest. A dense layer then follows Poleni's law for a weir.
    """
    cells = np.flatnonzero(mesh.is_fluid)
    beside, widths = mesh.points()[cells], 1 / mesh.grid.inverse_width[:, cells].astype(float)
    beside[:, 0] += weir.direction * widths[0]
    is_outside = (beside[:, 0] < mesh.lines[0][0]) | (beside[:, 0] > mesh.lines[0][-1])
    if walls := mesh.domain.walls:
        is_outside |= (walls.clearance(beside, mesh.domain.reach) < 0) & (beside[:, 0] * weir.direction > 0)
    low, high = (np.maximum(beside[:, UP] + side * widths[UP] / 2 - weir.height, 0) for side in (-1, 1))
    flow = DISCHARGE * 2 / 3 * np.sqrt(2 * GRAVITY) * (high**1.5 - low**1.5) * widths[2:].prod(axis=0)
    chosen = is_outside & (flow > 0)
    return cells[chosen], flow[chosen] / mesh.held_volume(cells[chosen])
