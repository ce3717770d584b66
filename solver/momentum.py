"""The predictor: new velocities under the old pressures, with drag and the solids' viscosity implicit."""

import numpy as np

from bedflux.cases.reading.units import GRAVITY
from bedflux.kernels.compiler import Array, single
from bedflux.kernels.coupling import Equations, Prediction
from bedflux.kernels.momentum import Balance, Sources
from bedflux.kernels.predictor import BodyForces, predict
from bedflux.kernels.symmetric import Systems, take_jacobi_step
from bedflux.kernels.viscosity import Viscous, add_mean_change
from bedflux.solver.closures import Closures
from bedflux.solver.mesh.domain import UP
from bedflux.solver.setup.physics import Physics
from bedflux.solver.state import State
from bedflux.solver.workspace import Workspace, scratch

TOLERANCE = 0.02  # RMS error in the solids' acceleration, in units of gravity
# Weights of the preconditioner's Jacobi sweeps. Plain ones suit most faces, where the inertia outweighs the
# viscosity. The other two damp the ends of the spectrum.
SWEEPS = np.array([1.0, 1.0, 0.55, 3.0], np.float32)


class Momentum:
    def __init__(
        self,
        work: Workspace,
        sources: list[Sources],
        physics: Physics,
        closures: Closures,
        faces: Array,
    ) -> None:
        """`faces` are the pressure equation's flux and conductance, which the predictor fills."""
        self._work, self._physics, self._closures = work, physics, closures
        field, solids, dimensions = work.field, work.solids, work.mesh.dimensions
        outlet = work.mesh.outlet_faces.astype(np.uint64)
        self.body_forces = tuple(
            BodyForces(
                single(physics.gravity[axis]),
                sources[axis],
                outlet if axis == UP else outlet[:0],
            )
            for axis in range(dimensions)
        )
        self.prediction = Prediction(
            velocity=field(solids, dimensions),
            mobility=field(solids, dimensions),
            packing_mobility=field(solids, dimensions),
            mixture=faces[0],
            conductance=faces[1],
        )
        self.power = 0.0  # W, the scale of the pressure equation on this rank
        coupling, (change, swept) = (
            field(dimensions, dimensions),
            np.split(work.spare[: 4 * dimensions], 4)[2:],
        )
        self._viscous = Viscous(coupling, *work.equations, work.search.smoothed, swept)
        self._systems = Systems(coupling, *work.equations, change, np.zeros(dimensions, np.float32))
        self._scratch = (
            Balance(scratch(solids + 1), scratch(solids + 1), scratch(solids), scratch()),
            Equations(
                matrix=scratch(solids, solids),
                sides=scratch(3, solids),
                gas_drag=scratch(solids),
                gas_force=scratch(),
                gas_resistance=scratch(),
                moved=scratch(solids),
                totals=scratch(3),
            ),
        )

    def predict(self, state: State, dt: float) -> None:
        work, closures, viscous, systems = self._work, self._closures, self._viscous, self._systems
        self.power = work.call(
            predict,
            work.spans,
            work.dense.stop,
            work.grid,
            work.walls,
            self.body_forces,
            state.flow,
            self._physics.materials,
            closures.coefficients,
            closures.strain.dilation,
            state.outflow_rate,
            dt,
            self._scratch,
            work.sides,
            viscous,
            self.prediction,
            systems.limit,
        )
        error = TOLERANCE * work.tolerance_scale * GRAVITY * float(dt)  # m/s
        systems.limit[:] *= error**2
        work.share(work.face_halo, viscous.coupling.reshape(len(viscous.coupling), -1))
        work.share(work.thin_halo, viscous.first)
        work.call(take_jacobi_step, work.dense.wide_spans, work.grid.strides, systems, viscous.first)
        work.solve("viscous", systems, work.search, SWEEPS, 1e-8)
        work.call(add_mean_change, work.dense.spans, viscous.swept, systems.solution, self.prediction)
