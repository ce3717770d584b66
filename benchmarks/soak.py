"""Run random valid cases on the default numerics, and report each one that goes wrong.

    python benchmarks/soak.py [--cases 400] [--first 0] [--workers 2]

The first 200 are plain beds. The others also draw tapers, STL vessels, tubes along x and y, heated walls,
jets, ramps, pulses, expansion, cross flow, gas mixtures, the further drag laws, temperatures and feeds.

A run is suspect if its pressure drop swings by over a quarter of the bed's weight, if its granular energy
would lift the solids by over 2 % of the bed's height, or if it rejects five steps. Its swing and its granular
energy must then be at most twice those of a rerun at a quarter of the step, or below half of these limits.
The bed is chaotic, so the rerun is tried from up to three starts.

The swing is the RMS about a running mean over the bed's time of free fall, which leaves out the slow growth
and erosion of a plug of solids on the outlet's screen.

Each run is also judged as `bedflux run` would judge it, and that verdict is held against the instantaneous
flow. A bed is plugged if solids fill the top row of cells to half their packing for most of the time. It must
then be called invalid. A bed is real if it moves, keeps 95 % of its solids, and leaves the top row clear for
nine tenths of the time. It must then be called valid. No figure of an invalid flow is shown, so a short step
or a dependence on it is then listed, but is no fault.
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from soak_rigs import built_up

from bedflux.cases import Case
from bedflux.cases.errors import SolutionError
from bedflux.cases.formats.fields import Frame
from bedflux.cases.geometry.surfaces import wall_elements
from bedflux.cases.reading.units import GRAVITY
from bedflux.kernels.friction_laws import FRICTION_LAWS
from bedflux.kernels.granular_laws import RADIAL_DISTRIBUTIONS
from bedflux.postproc.flow_warnings import flow_findings
from bedflux.solver.bed import Bed
from bedflux.solver.diagnostics.fields import FieldAverages
from bedflux.solver.setup.fluidization import fluidization

PLAIN_BEDS = 200
SWING, LIFT = 0.25, 0.02
USUAL_H = 400.0  # W/(m² K), on driven tubes
STALL = 40  # a mean step this much shorter than the longest that was taken


def random_case(seed: int) -> Case:
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    diameter, classes, is_3d = between(1.3e-4, 4e-3), pick(1, 1, 2, 3), seed % 5 == 4
    spacing = max(between(2e-3, 1.5e-2), 3 * diameter)
    width, height = (9 if is_3d else 16) * spacing, (30 if is_3d else 48) * spacing
    vessel: dict[str, Any] = {"shape": "box", "width": width, "sides": pick("wall", "wall", "periodic")}
    if is_3d:
        vessel = pick(
            {"shape": "cylinder", "diameter": width},
            vessel | {"depth": 0.7 * width, "ends": pick("wall", "periodic")},
        )
    limit, bed_height = random.uniform(0.5, 0.64), random.uniform(0.25, 0.45) * height
    tubes = [
        {"center": [random.uniform(-0.15, 0.15) * width, (row + random.uniform(1, 1.1)) * 0.5 * width]}
        | pick(
            {"shape": "circle", "diameter": random.uniform(0.2, 0.3) * width},
            {
                "shape": pick("ellipse", "rectangle"),
                "width": 0.25 * width,
                "height": 0.17 * width,
                "rotation": random.uniform(0, 180),
            },
        )
        for row in range(pick(0, 1, 2))
    ]
    end = 25 * (bed_height / GRAVITY) ** 0.5
    case = Case.model_validate(
        {
            "vessel": vessel | {"height": height},
            "gas": {
                "temperature": pick(293, random.uniform(293, 1100)),
                "pressure": pick(1e5, between(1e5, 2e6)),
            },
            "solids": [
                {
                    "diameter": diameter * between(0.7, 1.4),
                    "density": between(1000, 5000),
                    "sphericity": pick(1, random.uniform(0.6, 1)),
                    "conductivity": 1,
                    "heat_capacity": 800,
                    "mass_fraction": float(share),
                }
                for share in random.dirichlet(2 * np.ones(classes))
            ],
            "bed": {
                "height": bed_height,
                "packing_limit": limit,
                "solids_fraction": limit - pick(0, random.uniform(0, 0.1)),
            },
            "inlet": {"superficial_velocity": 0}
            | pick(
                {},
                {},
                {
                    "distributor": "tuyere",
                    "nozzle_diameter": 0.1 * width,
                    "nozzle_pitch": 0.3 * width,
                    "slot_height": 0.5 * spacing,
                },
            ),
            "outlet": {"solids": pick("retain", "retain", "leave")},
            "tubes": tubes,
            "grid": {"spacing": spacing} | (pick({}, {"tube_spacing": 0.6 * spacing}) if tubes else {}),
            "model": {
                "drag": pick("gidaspow", "huilin-gidaspow", "syamlal-obrien"),
                "granular_temperature": pick("transport", "algebraic"),
                "radial_distribution": pick(*RADIAL_DISTRIBUTIONS),
                "friction": pick(*FRICTION_LAWS),
                "wall": pick("no-slip", "free-slip", "johnson-jackson"),
                "restitution": random.uniform(0.7, 0.99),
                "friction_angle": random.uniform(20, 40),
                "specularity": between(0.005, 0.8),
            },
            "time": {"end": end, "average_from": 0.4 * end},
        }
    )
    onset = fluidization(case)
    terminal = min(onset.terminal_velocities)
    bubbling = between(min(0.7 * onset.minimum_velocity, terminal), terminal)
    return case.with_overrides({"inlet.superficial_velocity": pick(0.0, terminal, *[bubbling] * 10)})


@dataclass
class Outcome:
    mean: float = 0.0  # of the pressure drop, over the bed's weight per area
    swing: float = 0.0  # likewise
    lift: float = 0.0  # (3/2) Θ / g by mass, over the bed's height
    steps: int = 0
    rejected: int = 0
    fault: str = ""
    flaw: str = ""  # a fault, unless the flow is called invalid
    kind: str = ""  # plugged, real, or neither
    invalid: str = ""  # the code of the run's own finding

    def __str__(self) -> str:
        return f"drop {self.mean:.2f} ± {self.swing:.2f}, lift {self.lift:.4f}"

    def is_suspect(self) -> bool:
        return self.swing > SWING or self.lift > LIFT or self.rejected >= 5

    def agrees_with(self, finer: "Outcome") -> bool:
        return self.swing <= max(2 * finer.swing, SWING / 2) and self.lift <= max(2 * finer.lift, LIFT / 2)


def run(case: Case) -> Outcome:
    bed = Bed.from_case(case)
    weight = bed.monitors()["solids_mass"] * GRAVITY / bed.mesh.domain.floor_area
    averages, rows, longest = FieldAverages(bed.work, bed.flow, case.time.average_from), [], 0.0
    first_content = bed.flow.exact_fraction[:, bed.mesh.is_fluid].sum()
    outcome = Outcome()
    if bed.energy and bed.energy.tubes:
        bed.energy.tubes.hand(USUAL_H * wall_elements(case).area)
    try:
        while bed.time < case.time.end:
            longest = max(longest, bed.step(bed.proposed_step()))
            if (stalls := bed.steps / (500 + STALL * case.time.end / longest)) > 5:
                return Outcome(fault=f"stuck at t = {bed.time:.3g} s")
            outcome.flaw = outcome.flaw or f"stalled at t = {bed.time:.3g} s" * (stalls > 1)
            if bed.time > case.time.average_from and bed.steps % 3 == 0:
                averages.add(bed.time)
                rows.append(_sample(bed))
    except SolutionError as error:
        return Outcome(fault=str(error))
    series = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    times = series["time"]
    drop = np.interp(np.arange(times[0], times[-1], case.time.end / 2500), times, series["pressure_drop"])
    outcome.mean = float(drop.mean() / weight)
    outcome.swing = float((drop - uniform_filter1d(drop, 100, mode="nearest")).std() / weight)
    outcome.lift = float(1.5 * series["energy"].mean() / (first_content * GRAVITY * case.bed.height))
    outcome.steps, outcome.rejected = bed.steps, bed.rejected_steps
    outcome.kind = _kind(case, series)
    outcome.invalid = _verdict(
        case, series, float(drop.mean()), Frame(bed.time, bed.mesh.lines, averages.means())
    )
    if not bed.monitors()["solids_mass_error"] < 1e-10 or bed.flow.exact_fraction.min() < 0:
        outcome.fault = "lost mass"
    elif case.energy and not series["energy_error"].max() < 1e-6:
        outcome.fault = "lost heat"
    elif case.energy and _has_new_extremes(case, bed):
        outcome.fault = "made new extremes of temperature"
    elif outcome.kind == "plugged" and not outcome.invalid:
        outcome.fault = "plugged, but called valid"
    elif outcome.kind == "real" and outcome.invalid:
        outcome.fault = "real, but called invalid"
    return outcome


def _has_new_extremes(case: Case, bed: Bed) -> bool:
    assert case.energy and bed.energy
    given = [*case.energy.model_dump().values(), *(feed.temperature for feed in case.feeds)]
    for each in (each for each in (*case.tubes, *case.bundles) if each.drive):
        given.append(
            each.surface_temperature or each.fluid_temperature or np.copysign(np.inf, each.power or 0)
        )
    temperatures = bed.energy.heat.phase_temperature[:, bed.mesh.is_fluid]
    return not min(given) - 0.01 < temperatures.min() <= temperatures.max() < max(given) + 0.01


def _sample(bed: Bed) -> dict[str, float]:
    fields = bed.cell_fields()
    solids = fields["solids_fraction"] * fields["open_fraction"]
    return bed.monitors() | {
        "time": bed.time,
        "energy": (bed.flow.exact_fraction * bed.flow.temperature)[:, bed.mesh.is_fluid].sum(),
        "top_row": solids[:, -1].sum() / fields["open_fraction"][:, -1].sum(),
        "speed": (solids * np.abs(fields["solids_velocity"][..., 1])).sum() / max(solids.sum(), 1e-30),
    }


def _kind(case: Case, series: dict[str, np.ndarray]) -> str:
    def share_of_time(condition: np.ndarray) -> float:
        return float(np.average(condition[1:], weights=np.diff(series["time"])))

    if case.outlet.solids == "retain" and share_of_time(series["top_row"] > case.bed.packing_limit / 2) > 0.5:
        return "plugged"
    kept = series["solids_lost"][-1] < 0.05 * (series["solids_lost"] + series["solids_mass"])[-1]
    moves = not case.has_heated_surfaces or share_of_time(series["speed"] > 0.01) > 0.5
    return "real" if kept and moves and share_of_time(series["top_row"] > 0.02) < 0.1 else "neither"


def _verdict(case: Case, series: dict[str, np.ndarray], drop: float, mean: Frame) -> str:
    flow = fluidization(case)
    summary = {
        "simulated_time": case.time.end,
        "superficial_velocity": flow.superficial_velocity,
        "minimum_fluidization_velocity": flow.minimum_velocity,
        "pressure_drop": {"mean": drop},
        "solids_lost": series["solids_lost"][-1],
        "tubes": [],
    }
    findings = flow_findings(case, summary, series, mean)
    return next((each.code for each in findings if each.severity == "invalid"), "")


def examine(seed: int) -> tuple[str, Outcome]:
    """A line about one case, and how it ended."""
    with tempfile.TemporaryDirectory() as folder:
        case = random_case(seed)
        return _judged(seed, case if seed < PLAIN_BEDS else built_up(case, seed, Path(folder)))


def _judged(seed: int, case: Case) -> tuple[str, Outcome]:
    outcome = run(case)
    line = f"{seed:4d}  {case.dimensions}D  {outcome.steps:6d} steps, {outcome.rejected:3d} rejected"
    line += f"  {outcome.kind:7}  {outcome.invalid or 'valid':14}  {outcome}"
    if outcome.is_suspect() and not outcome.flaw:
        for start in range(3):
            finer = run(case.with_overrides({"numerics.time_step_scale": 0.25, "numerics.seed": start}))
            line += f"; rerun {finer}"
            if finer.fault or finer.flaw or outcome.agrees_with(finer):
                outcome.fault, outcome.flaw = outcome.fault or finer.fault, finer.flaw
                break
        else:
            outcome.flaw = "depends on the step"
    outcome.fault = outcome.fault or outcome.flaw * (not outcome.invalid)
    return line + (f"  FAULT: {outcome.fault}" if outcome.fault else f"  {outcome.flaw}"), outcome


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", type=int, default=400)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor(options.workers) as pool:
        for line, outcome in pool.map(examine, range(options.first, options.first + options.cases)):
            print(line, flush=True)
            counts[f"{outcome.kind} and called {'invalid' if outcome.invalid else 'valid'}"] += 1
            counts.update(suspect=outcome.is_suspect(), flawed=bool(outcome.flaw), faulty=bool(outcome.fault))
    print(f"{options.cases} cases: " + ", ".join(f"{count} {what}" for what, count in sorted(counts.items())))
    return int(counts["faulty"] > 0)


if __name__ == "__main__":
    sys.exit(main())
