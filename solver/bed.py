"""The bed: a model that steps. It knows nothing of schedules, files or models of h."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bedflux.cases import Case
from bedflux.cases.errors import SolutionError
from bedflux.cases.formats.checkpoint import Checkpoint
from bedflux.cases.geometry.surfaces import WallElements
from bedflux.cases.reading.units import GRAVITY
from bedflux.kernels.compiler import Array, single
from bedflux.kernels.transport import round_fractions
from bedflux.solver.closures import Closures
from bedflux.solver.cross_flow import CrossFlow
from bedflux.solver.diagnostics.fields import FieldAverages, cell_fields
from bedflux.solver.diagnostics.monitors import Monitors, trouble_spot
from bedflux.solver.diagnostics.probe import WallProbe, sample_nothing
from bedflux.solver.gas_supply import GasSupply, flow_share
from bedflux.solver.granular_energy import GranularEnergy
from bedflux.solver.heat.energy import Energy
from bedflux.solver.mesh.domain import UP, Domain
from bedflux.solver.mesh.mesh import Mesh
from bedflux.solver.momentum import Momentum
from bedflux.solver.packing import SolidsTransport
from bedflux.solver.parallel.communicator import Communicator
from bedflux.solver.pressure import Pressure
from bedflux.solver.setup.fluidization import fluidization, volume_shares
from bedflux.solver.setup.physics import Physics
from bedflux.solver.setup.regrid import interpolated_state, restore_volumes
from bedflux.solver.state import State, fill
from bedflux.solver.step_control import StepControl
from bedflux.solver.throughflow import Throughflow
from bedflux.solver.workspace import RejectedStepError, Workspace

_PLACED = ("feeds", "overflows", "baffles", "tubes", "bundles")  # what has no place in a bed of a few cells


class Bed:
    def __init__(self, case: Case, mesh: Mesh, physics: Physics) -> None:
        self.mesh, self.physics, self.comm = mesh, physics, mesh.comm
        velocity = fluidization(case).superficial_velocity
        self.gas_supply = supply = GasSupply(case, mesh, velocity)

        self.work = work = Workspace(mesh, len(case.solids), case.numerics.tolerance_scale)
        self.pressure = Pressure(work, supply.inflow)
        self.state = State(work, physics.slip_length)
        self.flow = self.state.flow
        self.closures = Closures(work, physics, supply.compressibility)
        self.momentum = Momentum(work, supply.sources, physics, self.closures, self.pressure.faces)
        self.cross_flow = CrossFlow(case, work, physics.materials.density)
        self.packing = SolidsTransport(work, physics, self.closures)
        self.granular_energy = GranularEnergy(work, physics, self.closures)
        density = physics.materials.density[:-1]
        self.throughflow = Throughflow(case, work, density) if case.has_throughflow else None
        self.energy = Energy(case, work, self.flow, supply) if case.energy else None
        self._monitors = Monitors(work, self.flow, density)

        self.time, self.steps, self.rejected_steps = 0.0, 0, 0

        fractions = case.bed.solids_fraction * volume_shares(case)
        weight = float(fractions @ density) * GRAVITY * case.bed.height  # Pa
        self.step_control = StepControl(
            case, work, weight, self.throughflow.highest_feed if self.throughflow else 0
        )
        velocity *= flow_share(case.inlet, 0.0, 1e-6)
        fill(mesh, self.flow, fractions, case.bed.height, velocity, case.numerics.seed)
        self.begin()

    @classmethod
    def from_case(cls, case: Case, comm: Communicator | None = None) -> "Bed":
        return cls(case, Mesh(Domain.from_case(case), comm, case.bed.height), Physics.from_case(case))

    def __repr__(self) -> str:
        return f"Bed({self.mesh!r}, t = {self.time:.4g} s after {self.steps} steps)"

    def begin(self) -> None:
        """Take `flow` as it stands for the start of the run. Call it after changing any field."""
        round_fractions(self.work.spans, self.flow)
        self._resume()
        self._monitors.begin()
        if self.energy:
            self.energy.begin()

    def advance(self, dt: float) -> None:
        """Move the fields on by dt. On return the mixture is solenoidal and no cell is overpacked.

        Raises RejectedStepError, before the flow has changed, if dt is too long.
        """
        self.gas_supply.update(self.time, dt)
        self.closures.update(self.state)
        self.momentum.predict(self.state, dt)
        self.pressure.project(self.momentum)
        self.cross_flow.hold(self.state, self.momentum.prediction)
        self.packing.transport_solids(self.state, self.momentum.prediction, self.pressure.change, dt)
        self.granular_energy.advance(self.state, dt)
        if self.energy:
            self.energy.advance(self.time, dt)
        if self.throughflow:
            self.throughflow.advance(self.state, dt)
            if self.energy:
                self.energy.follow(self.throughflow)

    def proposed_step(self) -> float:
        return self.step_control.proposed_step()

    def step(self, dt: float) -> float:
        """Move on by dt, or by less if a step so long fails. Returns the step taken."""
        control, trouble = self.step_control, "the solids move too fast"
        while not control.has_stalled():
            self.work.iterations = dict.fromkeys(self.work.iterations, 0)
            try:
                self.advance(single(dt))
            except RejectedStepError as error:
                trouble, dt = str(error), control.reject(dt)
                self.rejected_steps += 1
            else:
                self._monitors.record_step(single(dt), self.packing.densest)
                self.time += dt
                self.steps += 1
                self.gas_supply.follow_pressure(self.flow.pressure, self.time, self.steps)
                control.accept(self.state)
                return dt
        raise SolutionError(
            f"The solution failed at t = {self.time:.6g} s, {trouble_spot(self.mesh, self.flow)}: "
            f"{trouble}, even with a step of {self.proposed_step():.2g} s."
        )

    def wall_probe(self, elements: WallElements, distances: ArrayLike) -> WallProbe:
        return WallProbe(self.work, self.flow, self.physics.materials.diameter, elements, distances)

    def monitors(self) -> dict[str, float]:
        counts = {f"{name}_iterations": float(count) for name, count in self.work.iterations.items()}
        passing, gained = self.throughflow.read(self.time) if self.throughflow else ({}, 0.0)
        passing |= self.energy.read(self.time) if self.energy else {}
        return self._monitors.read(gained) | counts | {"rejected_steps": float(self.rejected_steps)} | passing

    def close_ledgers(self) -> None:
        """Let the monitors' flows of solids and heat be means from now on."""
        if self.throughflow:
            self.throughflow.ledger.close(self.time)
        if self.energy:
            self.energy.close(self.time)

    def temperatures(self) -> dict[str, Array]:
        return self.energy.temperatures() if self.energy else {}

    def cell_fields(self) -> dict[str, Array]:
        return cell_fields(self.work, self.flow, self.temperatures)

    def snapshot(self) -> tuple[dict[str, Array], dict[str, Any]]:
        """Views of this rank's block of each field, and the numbers that all ranks share."""
        numbers: dict[str, Any] = {
            "time": self.time,
            "steps": self.steps,
            "rejected_steps": self.rejected_steps,
            "ceiling": self.step_control.ceiling,
            "stable_step": self.step_control.stable_step,
            "iterations": list(self.work.iterations.values()),
        }
        if self.throughflow:
            numbers["throughflow"] = self.throughflow.ledger.snapshot()
        if self.energy:
            numbers["energy"] = self.energy.snapshot()
        return self._blocks(), numbers | self._monitors.snapshot() | self.gas_supply.snapshot()

    def restore(self, blocks: dict[str, Array], numbers: dict[str, Any]) -> None:
        """Continue from a snapshot; on the same ranks, bit for bit."""
        self._load(blocks)
        self._resume()
        self.time, self.steps, self.rejected_steps = (
            numbers["time"],
            numbers["steps"],
            numbers["rejected_steps"],
        )
        self.step_control.ceiling = numbers["ceiling"]
        self.step_control.stable_step = numbers.get("stable_step", self.step_control.stable_step)
        self.gas_supply.restore(numbers)
        self.work.iterations = dict(zip(self.work.iterations, numbers["iterations"], strict=True))
        self._monitors.restore(numbers)
        if self.throughflow:
            self.throughflow.ledger.restore(numbers["throughflow"])
        if self.energy:
            self.energy.restore(numbers["energy"])

    def adopt(self, blocks: dict[str, Array]) -> None:
        """Start from the fields of another run on the same grid, whose wall law may have been another."""
        self._load({name: block for name, block in blocks.items() if not name.startswith("slip_length")})
        self.begin()

    def adopt_from_grid(self, seed: Checkpoint, lines: Sequence[Array], packing_limit: float) -> None:
        """The same from a run on other grid lines. Each class keeps its mass."""
        self._load(interpolated_state(seed, lines, self.mesh))
        numbers = seed.notes["bed"]
        volumes = np.subtract(numbers["first_volume"], numbers["lost_volume"])
        if ledger := numbers.get("throughflow"):
            volumes += np.subtract(*np.sum([ledger["closed"], *ledger["open"]], axis=0))
        restore_volumes(self.mesh, self.flow, volumes, packing_limit)
        self.begin()

    def _blocks(self) -> dict[str, Array]:
        return self.state.blocks() | (self.energy.blocks() if self.energy else {})

    def _load(self, blocks: dict[str, Array]) -> None:
        """Another run's temperatures are left out if this one has none."""
        own = self._blocks()
        for name in blocks.keys() & own.keys():
            own[name][...] = blocks[name]

    def _resume(self) -> None:
        self.state.share()
        self.work.reach(*[self.mesh.block.shape[UP] + 2] * 2)
        self.step_control.look_ahead(self.state)


def warm_up(case: Case) -> None:
    """Compile, or load from the cache, every kernel that a case needs, by stepping a bed of a few cells."""
    lines = tuple(np.linspace(0, 2 * case.bed.height, 5) for _ in range(case.dimensions))
    inlet = case.inlet.model_copy(update={"distributor": "porous"})
    porous = case.model_copy(update={"inlet": inlet, "jets": (), **dict.fromkeys(_PLACED, ())})
    bed = Bed(porous, Mesh(Domain(lines, (True, False, False)[: case.dimensions])), Physics.from_case(case))
    bed.step(1e-5)
    bed.monitors()
    FieldAverages(bed.work, bed.flow, 0.0).add(1.0)
    sample_nothing(bed.flow, bed.physics.materials.diameter)
