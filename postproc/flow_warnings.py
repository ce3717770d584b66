"""A run judges its own flow: whether the bed that it computed is the bed that the case meant."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bedflux.cases import Case
from bedflux.cases.errors import InputError
from bedflux.cases.findings import (
    Finding,
    caution,
    findings_entries,
    invalid,
    is_valid,
    stored_findings,
    texts,
)
from bedflux.cases.formats.fields import MEAN_FILE, Frame
from bedflux.cases.reading.units import GRAVITY, format_length
from bedflux.postproc.estimates.rig import mixture
from bedflux.postproc.result import Result
from bedflux.postproc.temperatures import Streams

Array = NDArray[np.float64]

_SOME_LOST, _BLOWN_OUT = 0.01, 0.25  # of the solids' mass
_PLUG_SHARE = 0.05  # of the solids, in a layer under the outlet
_PLUG_FRACTION = 0.2  # the top row's mean solids fraction; splashes that strike the screen leave less
_PLUG_WEIGHTS = 2.0  # the pressure drop of a bed that is plainly lost
_DILUTE = 0.01  # a row with a lower mean solids fraction holds only splashes
_STILL = 0.01  # RMS of the solids fraction. A bed at 1.15 U_mf has 0.06.
_CREEPING = 0.005  # m/s, the solids' mean speed up or down
_BUBBLING_WITHIN = 1.0  # s
_BALANCED_WITHIN = 0.25  # s; in a shorter window the bed's inertia shows in the pressure drop
_MOST_IMBALANCE = 0.25  # of the bed's weight, of which walls and tubes carry up to a tenth
_MOST_DRIFT = 0.02  # m/s
# What a longer run, or a closer look, would not mend in a flow that is invalid.
_BESIDE_THE_POINT = (
    "below-onset",
    "short-window",
    "h-drifting",
    "out-of-balance",
    "tube-in-freeboard",
    "slice-drifted",
    "level-not-steady",
    "temperatures-not-steady",
)
_TALLER = "Raise vessel.height, or lower the gas velocity."


@dataclass(frozen=True)
class Rows:
    """Time means over each row of cells, from the distributor up."""

    heights: Array  # of the centres, m
    thicknesses: Array
    solids: Array  # m³
    fraction: Array  # of the row's open volume
    fraction_rms: Array  # weighted by the solids, as the velocity is
    velocity: Array  # (row, axis), m/s
    vertical_speed: Array  # m/s; streams up and down do not cancel

    @classmethod
    def of(cls, mean: Frame) -> Self:
        fields, (x, y, *z) = mean.fields, mean.lines
        thicknesses = np.diff(y)
        areas = np.outer(np.diff(x), np.diff(z[0]) if z else 1.0)
        shape = len(areas), len(thicknesses), -1

        def total(*factors: Array) -> Array:
            columns = [factor.reshape(shape) for factor in (fields["open_fraction"], *factors)]
            return thicknesses * np.einsum("xz" + ",xyz" * len(columns) + "->y", areas, *columns)

        fraction = fields["solids_fraction"]
        solids = total(fraction)

        def per_solids(values: Array) -> Array:
            return total(fraction, values) / np.maximum(solids, 1e-300)

        return cls(
            (y[1:] + y[:-1]) / 2,
            thicknesses,
            solids,
            solids / np.maximum(total(), 1e-300),
            per_solids(fields["solids_fraction_rms"]),
            np.column_stack([per_solids(fields["solids_velocity"][..., axis]) for axis in range(3)]),
            per_solids(np.abs(fields["solids_velocity"][..., 1])),
        )

    def mean(self, values: Array) -> float:
        """Over all solids."""
        return float(values @ self.solids / max(self.solids.sum(), 1e-300))

    @property
    def share_under_outlet(self) -> float:
        """Of the solids, those above the most dilute row: a layer that hangs apart from the bed."""
        return float(self.solids[self.fraction.argmin() + 1 :].sum() / max(self.solids.sum(), 1e-300))


def findings_of(result: Result) -> list[Finding]:
    """The summary's findings. A result from before they had a severity is judged anew."""
    summary = result.summary
    if "valid" not in summary:
        summary = judged_summary(result, stored_findings(summary))
    return stored_findings(summary)


def judged_summary(result: Result, others: Iterable[Finding]) -> dict[str, Any]:
    """A result's summary, headed by its one list of findings: those on the flow, and these others."""
    summary, findings = dict(result.summary), findings_after_run(result)
    findings += [each for each in others if each.text not in texts(findings)]
    if not is_valid(findings):
        findings = [each for each in findings if each.code not in _BESIDE_THE_POINT]
    if heat := summary.get("heat_transfer"):
        kept = [text for text in heat["warnings"] if text in texts(findings)]
        summary["heat_transfer"] = heat | {"warnings": kept}
    verdict = {"valid": is_valid(findings)} | findings_entries(findings)
    return verdict | summary | verdict


def findings_after_run(result: Result) -> list[Finding]:
    """On the flow of a run, whichever release wrote it."""
    facts = result.case, result.summary, result.monitors
    if result.summary["pressure_drop"]["mean"] is None:  # the averaging has not begun
        return flow_findings(*facts, None)
    try:
        mean = result.mean_frame()
    except InputError:
        unchecked = f"{MEAN_FILE} is missing or damaged, so the flow could not be checked."
        return [*flow_findings(*facts, None), caution("flow-unchecked", unchecked)]
    return flow_findings(*facts, mean)


def flow_findings(
    case: Case, summary: Mapping[str, Any], monitors: Mapping[str, Array], mean: Frame | None
) -> list[Finding]:
    rows = Rows.of(mean) if mean else None
    findings = [*_lost_solids(summary, monitors), *_solids_at_outlet(case, monitors, rows)]
    findings += (
        Streams(case, monitors, summary["superficial_velocity"]).findings()
        if case.energy or case.has_throughflow
        else ()
    )
    if rows:
        findings += [*_support(case, summary, rows), *_freeboard(summary, rows), *_drift(case, rows)]
    return findings


def fluidization_number(case: Case, summary: Mapping[str, Any]) -> float:
    """A run's U/U_mf, with the flow of its jets."""
    velocity = summary["superficial_velocity"] + case.jet_flow / case.vessel.cross_section
    return float(velocity / summary["minimum_fluidization_velocity"])


def is_plainly_lost(case: Case, monitors: Mapping[str, Array]) -> bool:
    """Whether the gas has pressed the bed against the outlet's screen for all of the last second."""
    last = monitors["time"] > monitors["time"][-1] - 1.0
    at_outlet = monitors["bed_height"][last].min() > case.vessel.height  # 5 % of the solids in the top 5 %
    weight = case.relative_pressure_drop * case.gas.pressure
    return bool(at_outlet and monitors["pressure_drop"][last].mean() > _PLUG_WEIGHTS * weight)


def _lost_solids(summary: Mapping[str, Any], monitors: Mapping[str, Array]) -> Iterator[Finding]:
    lost = summary.get("solids_lost")
    share = lost / (lost + monitors["solids_mass"][-1]) if lost else 0.0
    left = f"{100 * share:.0f} % of the solids left through the outlet"
    if share > _BLOWN_OUT:
        yield invalid("blown-out", f"The bed is blown out: {left}, so no mean is that of a bed. {_TALLER}")
    elif share > _SOME_LOST:
        yield caution("solids-lost", f"{left}, so the means are those of a shrinking bed. {_TALLER}")


def _solids_at_outlet(case: Case, monitors: Mapping[str, Array], rows: Rows | None) -> Iterator[Finding]:
    if case.outlet.solids != "retain" or not len(monitors["time"]):
        return
    top = rows.fraction[-1] if rows else 0.0
    layer = bool(rows and top > _DILUTE and rows.share_under_outlet > _PLUG_SHARE)
    if layer or top > _PLUG_FRACTION or is_plainly_lost(case, monitors):
        yield invalid(
            "outlet-plugged",
            "The bed plugs the outlet: the gas holds solids against the outlet's screen, which a real "
            f"bed does not have. {_TALLER}",
        )
    elif top > _DILUTE:
        yield caution(
            "solids-at-outlet",
            f"Solids reach the outlet's screen, at a mean solids fraction of {top:.2f}. They are missing "
            f"from the bed and add to the pressure drop. {_TALLER}",
        )


def _support(case: Case, summary: Mapping[str, Any], rows: Rows) -> Iterator[Finding]:
    """Whether the gas carries the bed. The weight is that of a column, so it holds for any cross-section."""
    weight = GRAVITY * (mixture(case).density - case.gas.density) * float(rows.fraction @ rows.thicknesses)
    drop, window = summary["pressure_drop"]["mean"], summary["simulated_time"] - case.time.average_from
    number = fluidization_number(case, summary)
    if not weight > 0:
        return
    share = f"the pressure drop of {drop:.0f} Pa is {100 * drop / weight:.0f} % of its weight"
    creeps = rows.mean(rows.vertical_speed) < _CREEPING  # not so a spout, or fines that bubble below U_mf
    still = rows.mean(rows.fraction_rms) < _STILL and (number < 1 or window >= _BUBBLING_WITHIN)
    stirred = case.jets or case.inlet.pulse_frequency  # such a bed may move below U_mf
    if creeps and (still or (number < 1 and drop < 0.9 * weight and not stirred)):
        text = (
            f"The bed is not fluidized: at U/U_mf = {number:.3g} it "
            f"{'lay still' if still else 'hardly moved'}, and {share}."
        )
        if case.has_heated_surfaces:
            yield invalid("not-fluidized", f"{text} h is not valid. Raise the gas velocity.")
        else:
            yield caution("fixed-bed", text)
    elif abs(drop / weight - 1) > _MOST_IMBALANCE and window >= _BALANCED_WITHIN:
        cause = (
            "Solids are pressed against the outlet, tubes or walls, or the gas loses pressure in a narrow gap"
            if drop > weight
            else "The rest lies on the distributor, tubes or walls, so part of the bed may be at rest"
        )
        yield caution(
            "out-of-balance",
            f"The bed is not in balance with the gas: {share}. {cause}. Look at the mean fields.",
        )


def _freeboard(summary: Mapping[str, Any], rows: Rows) -> Iterator[Finding]:
    """The bed's surface is where the solids fraction has fallen to half of that in the bed."""
    dense = rows.mean(rows.fraction)
    names = [
        f'"{tube["name"]}"'
        for tube in summary["tubes"]
        if np.interp(tube.get("height", tube["center"][1]), rows.heights, rows.fraction) < dense / 2
    ]
    if names:
        listed = ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
        yield caution(
            "tube-in-freeboard",
            f"{listed} stood in the freeboard, among less than half as many solids as the bed holds. h "
            "there comes from splashes, and is not that of an immersed tube. Lower the tubes, or raise "
            "bed.height.",
        )


def _drift(case: Case, rows: Rows) -> Iterator[Finding]:
    vessel = case.vessel
    periodic = {0: vessel.sides == "periodic", 2: vessel.ends == "periodic" and case.dimensions == 3}
    for axis in (axis for axis, is_periodic in periodic.items() if is_periodic):
        asked = vessel.cross_flow if axis == 0 and vessel.cross_flow != "free" else 0.0
        excess = np.abs(rows.velocity[:, axis] - asked) * (rows.fraction > _DILUTE)
        if excess[row := excess.argmax()] > _MOST_DRIFT:
            cure = (
                "Set vessel.cross_flow = 0, as in a wide bed"
                if vessel.cross_flow == "free"
                else f"vessel.cross_flow asks for {asked:g} m/s. Earlier releases did not hold it: run anew"
            )
            yield caution(
                "slice-drifted",
                f"The periodic slice drifted sideways, at {rows.velocity[row, axis]:.2g} m/s in "
                f"{'xyz'[axis]} at a height of {format_length(rows.heights[row])}. That changes h and "
                f"makes h(θ) lopsided. {cure}.",
            )
