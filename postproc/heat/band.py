"""The recommended model's band, which should hold nine measurements in ten. See docs/validation.md."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from bedflux.cases import Case
from bedflux.cases.findings import Finding, caution, note
from bedflux.cases.schema.heat_transfer import RECOMMENDED_MODEL
from bedflux.postproc.estimates.rig import mixture
from bedflux.postproc.heat.reference import Level, reference_level
from bedflux.postproc.heat.validity import NO_OUTER_FLOW, breaches, distances_beyond
from bedflux.postproc.models import find_model

# Nine in ten lie within these, in ln h: the points of a laboratory that the fit has not seen, the points on a
# powder once one of them is known, and the ratios between two bundles in one laboratory.
MODEL_ERROR, ERROR_WITH_REFERENCE, RATIO_ERROR = 0.30, 0.17, 0.12
BAND_CODES = "known-miss", "level-from-reference"
UNKNOWN_SCATTER = 0.15  # of h, in place of the interval of a record too short to give one

PLANT_EXCESS, _PLANT_TEMPERATURE = 1.7, 1000.0  # the model's h over the middle of the plant's; K
FIN_EXCESS = 2.0  # likewise on the one rig with longitudinal fins
_COARSE_SHORTFALL, _COARSE_DIAMETER = 2.0, 1.4e-3  # the least of two rigs; m
_UNBACKED = 0.25  # in ln h, by which the model and the general correlations differ beyond the fit


class Miss(NamedTuple):
    """By how much, in ln h, the truth may lie below and above the model for one reason."""

    below: float = 0.0
    above: float = 0.0
    known: str = ""


def misses(case: Case, fluidization_number: float) -> dict[str, Miss]:
    """Each grows from nothing at the edge of the model's range."""
    limits, beyond = find_model(RECOMMENDED_MODEL).RANGE, distances_beyond(case, fluidization_number)
    hot = _share(case.gas.temperature, limits["temperature"][1], _PLANT_TEMPERATURE)
    coarse = _share(mixture(case).diameter, limits["particle diameter"][1], _COARSE_DIAMETER)
    kinds = {section.fins.kind for section in (*case.tubes, *case.bundles) if section.fins}
    explained = {"temperature", "gas's conductivity"} if hot else set()
    farthest = max((far for name, far in beyond.items() if name not in explained), default=0.0)
    unbacked = _UNBACKED * min(farthest / math.log(2), 1.0)
    return {
        "hot": Miss(
            below=hot * math.log(PLANT_EXCESS),
            known=f"In the one hot plant that is known, at 918 to 1094 K, this model's h is {PLANT_EXCESS:g} "
            "times the plant's 328 to 410 W/(m² K).",
        ),
        "coarse": Miss(
            above=coarse * math.log(_COARSE_SHORTFALL),
            known="Two rigs with particles of 1.4 and 2 mm report two to six times this model's h, though "
            "the general correlations agree with it.",
        ),
        "fins": Miss(
            below=("longitudinal" in kinds) * math.log(FIN_EXCESS),
            known=f"On the one rig with longitudinal fins, this model's h is about {FIN_EXCESS:g} times "
            "the reported one.",
        ),
        "unbacked": Miss(unbacked, unbacked),
    }


def band(
    h: float, ci95: float | None, case: Case, fluidization_number: float, level: Level | None = None
) -> tuple[float, float]:
    """The errors are independent, and add in squares."""
    errors = [MODEL_ERROR] if level is None else [ERROR_WITH_REFERENCE, level.scatter or UNKNOWN_SCATTER]
    errors.append(UNKNOWN_SCATTER if ci95 is None else ci95 / h)
    below, above, _ = zip(*_left(case, fluidization_number, level), strict=True)
    return h * math.exp(-math.hypot(*errors, *below)), h * math.exp(math.hypot(*errors, *above))


def recommended_summary(
    case: Case, fluidization_number: float, models: Mapping[str, Mapping[str, Any]], level: Level | None
) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "model": RECOMMENDED_MODEL,
        "in_range": not breaches(RECOMMENDED_MODEL, case, fluidization_number),
        "level": level and level.factor,
    }
    if RECOMMENDED_MODEL not in models:
        return summary | dict.fromkeys(("h_mean", "h_ci95", "h_low", "h_high")) | {"reason": NO_OUTER_FLOW}
    h, ci95 = (models[RECOMMENDED_MODEL][name] for name in ("h_mean", "h_ci95"))
    low, high = band(h, ci95, case, fluidization_number, level)
    return summary | {"h_mean": h, "h_ci95": ci95, "h_low": low, "h_high": high}


def band_findings(case: Case, fluidization_number: float) -> Iterator[Finding]:
    """Raises InputError for a reference that cannot serve."""
    if not case.has_heated_surfaces:
        return
    if level := reference_level(case):
        unusual = abs(math.log(level.factor)) > math.hypot(
            MODEL_ERROR,
            *(each.below + each.above for each in misses(level.case, level.fluidization_number).values()),
        )
        yield (caution if unusual else note)(
            "level-from-reference",
            f"heat_transfer.reference multiplies the recommended model's convection by {level.factor:.2f}."
            + " That is more than laboratories differ, so check the measurement and its run." * unusual,
        )
    for below, above, known in _left(case, fluidization_number, level):
        if known and max(below, above) > 0.05:
            side = "lower" if below > above else "higher"
            yield caution(
                "known-miss", f"{known} So the true h is more likely {side}, and the band leans that way."
            )


def superseded(heat: Mapping[str, Any]) -> Iterator[Finding]:
    """On the summary's `heat_transfer` of a run that an earlier release evaluated."""
    best = heat.get("recommended") or {}
    if best.get("h_mean") and best["model"] != RECOMMENDED_MODEL:
        yield caution(
            "earlier-release",
            f'The recommended h here is that of an earlier model, "{best["model"]}", whose band is too '
            f"narrow. `bedflux heat`, or a study, with --set heat_transfer.model=recommended gives that of "
            f'"{RECOMMENDED_MODEL}" with no new flow run.',
        )


def _left(case: Case, fluidization_number: float, level: Level | None) -> Iterator[Miss]:
    """A reference takes up the misses that it shares, and passes on those that it has alone."""
    own = misses(case, fluidization_number)
    if level is None:
        yield from own.values()
        return
    for name, other in misses(level.case, level.fluidization_number).items():
        below, above = own[name].below - other.below, own[name].above - other.above
        if name == "unbacked":  # the two may be out of range in different ways
            kinds = [
                breaches(RECOMMENDED_MODEL, *each).keys() for each in ((case, fluidization_number), level[2:])
            ]
            below = above = abs(below) if kinds[0] == kinds[1] else max(own[name].below, other.below)
        known = own[name].known if below + above > 0 else ""
        yield Miss(max(below, -above, 0.0), max(above, -below, 0.0), known)


def _share(value: float, start: float, end: float) -> float:
    return min(max(math.log(value / start) / math.log(end / start), 0.0), 1.0)
