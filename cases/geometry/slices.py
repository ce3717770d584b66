"""A periodic slice of one bundle chooses the sizes that its case leaves out. See docs/slices.md."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from bedflux.cases.geometry.clearances import bundle_gap
from bedflux.cases.geometry.placement import SEAM, has_seam, outlines_with_fins
from bedflux.cases.geometry.swelling import outlet_height
from bedflux.cases.reading.units import format_length
from bedflux.cases.schema.case import CaseTables
from bedflux.cases.schema.keys import KeyProblem, Table
from bedflux.cases.schema.tubes import Bundle
from bedflux.cases.schema.vessel import LARGEST_VESSEL, Vessel

# What a slice may leave out, by table, and what any other case is told if it does.
_SIZES = {
    "vessel": {
        "width": "a box needs its size in x",
        "height": "it is the distance from the distributor to the outlet",
    },
    "bed": {"height": "give the fill as this height, or as bed.mass"},
    "bundles": {
        "rows": "give the number of rows",
        "columns": "give the number of tubes in the lowest row",
        "lowest_row": "it is the height of the lowest row's centres",
    },
}
# All that is chosen for a slice, each before what follows from it.
CHOSEN_KEYS = (
    *("vessel.width", "bundles.0.columns", "bundles.0.lowest_row", "bed.height", "bundles.0.rows"),
    *("vessel.height", "bed.splash_height", "grid.spacing", "grid.freeboard_spacing"),
)

_COLUMNS, _ROWS = 3, 4  # at least; between two columns the gas keeps to fixed lanes, and h is too low
_LEAST_WIDTH, _LEAST_DEPTH = 0.18, 0.15  # m, of the slice and of its bundle: bubbles do not shrink with tubes
_WIDTH_IN_PARTICLES = 100
_UNDER, _OVER = 0.1, 0.05  # m of bed below and above the tubes
_CELLS_IN_TUBE, _CELLS_IN_GAP, _MOST_CELLS_IN_TUBE = 9, 4, 30
_PARTICLES_IN_CELL = 2.02  # at least two, after rounding
_FREEBOARD_CELL = 6  # times the others' height
_LOOSENED = 0.03  # by which the fill's solids fraction lies below the packing limit


def left_out(case: CaseTables) -> dict[str, str]:
    """The dotted keys of the sizes that a case does not give, and what each is for."""
    tables: dict[str, Table] = {"vessel": case.vessel, "bed": case.bed}
    tables |= {f"bundles.{index}": bundle for index, bundle in enumerate(case.bundles)}
    needless = {f"{key}.lowest_row" for key, each in tables.items() if getattr(each, "is_upright", False)}
    needless |= {"bed.height"} if case.bed.mass else set()
    needless |= {"vessel.width", "vessel.height"} if case.vessel.sides == "wall" else set()
    return {
        f"{key}.{name}": purpose
        for key, table in tables.items()
        for name, purpose in _SIZES[key.partition(".")[0]].items()
        if name not in table.model_fields_set and f"{key}.{name}" not in needless
    }


def is_slice(case: CaseTables) -> bool:
    """Whether the case may leave sizes out."""
    return case.vessel.sides == "periodic" and [bundle.axis for bundle in case.bundles] == ["z"]


def complete_slice(case: CaseTables) -> None:
    """During validation only: choose what the case leaves out. One that gives every size keeps its grid."""
    _choose(case, "bed", solids_fraction=round(case.bed.packing_limit - _LOOSENED, 12))
    if not left_out(case):
        return
    _choose_width(case)
    _choose_heights(case)
    _choose(case, "grid", spacing=_rounded(_spacing(case)))
    _choose(case, "grid", freeboard_spacing=_rounded(_FREEBOARD_CELL * case.grid.spacing))


def seamless_sizes(before: Mapping[str, Any], after: Mapping[str, Any], folder: Path) -> dict[str, float]:
    """The vessel's sizes that keep the raw tables `after` free of seams, where `before` had none."""
    try:
        (old, old_bundles), (new, new_bundles) = (_pattern(data, folder) for data in (before, after))
    except (ValidationError, KeyError, TypeError):
        return {}  # the case's own check names the fault
    sizes = {}
    for axis, name in (0, "width"), (2, "depth"):
        size, periods = getattr(old, name), set()
        for earlier, bundle in zip(old_bundles, new_bundles, strict=False):
            if size and axis in earlier.periods and axis in bundle.periods:
                if "columns" not in earlier.model_fields_set:
                    earlier = earlier._filled(columns=_columns_in(size, earlier))
                bundle = bundle._filled(columns=earlier.columns)
                if not has_seam(earlier, old, axis) and bundle.periods[axis] != earlier.periods[axis]:
                    periods.add(bundle.periods[axis])
        if len(periods) == 1 and old.periodic[axis] and new.periodic[axis]:
            sizes[f"vessel.{name}"] = periods.pop()
    return sizes


def _pattern(data: Mapping[str, Any], folder: Path) -> tuple[Vessel, list[Bundle]]:
    entries = data["bundles"]
    listed = [entries] if isinstance(entries, Mapping) else entries
    bundles = [Bundle.model_validate(entry, context={"folder": folder}) for entry in listed]
    return Vessel.model_validate(data["vessel"], context={"folder": folder}), bundles


def _columns_in(width: float, bundle: Bundle) -> int:
    return max(1, math.floor(width / bundle.horizontal_pitch + SEAM))


def _choose(case: CaseTables, table: str, **values: Any) -> None:
    """Those that the case gives stay as they are."""
    if table == "bundles":
        case.__dict__[table] = (case.bundles[0]._filled(**values),)
    else:
        case.__dict__[table] = getattr(case, table)._filled(**values)


def _rounded(length: float) -> float:
    return float(f"{length:.3g}")


def _choose_width(case: CaseTables) -> None:
    pitch = case.bundles[0].horizontal_pitch
    if width := case.vessel.width:
        _choose(case, "bundles", columns=_columns_in(width, case.bundles[0]))
        return
    totals = {"bed.mass": case.bed.mass, "inlet.mass_flow": case.inlet.mass_flow}
    for key, given in (totals | {"inlet.normal_flow": case.inlet.normal_flow}).items():
        if given:
            other = "bed.height" if key == "bed.mass" else "inlet.superficial_velocity"
            raise KeyProblem(key, f"is that of a whole vessel. Give vessel.width too, or {other} instead")
    least = max(_LEAST_WIDTH, _WIDTH_IN_PARTICLES * _coarsest(case))
    _choose(case, "bundles", columns=max(_COLUMNS, math.ceil(least / pitch - SEAM)))
    _choose(case, "vessel", width=round(case.bundles[0].columns * pitch, 12))


def _choose_heights(case: CaseTables) -> None:
    bundle, bed = case.bundles[0], case.bed
    levels = np.vstack(outlines_with_fins(bundle, case.vessel))[:, 1]
    below, above, pitch = -float(levels.min()), float(levels.max()), bundle.vertical_pitch
    fill = bed.height  # NaN until it is chosen
    if bed.mass:  # without the little that the tubes add
        volume = bed.mass * sum(each.mass_fraction / each.density for each in case.solids)
        fill = volume / (bed.solids_fraction * case.vessel.cross_section)
    if math.isnan(fill):
        _choose(case, "bundles", rows=max(_ROWS, math.ceil(_LEAST_DEPTH / pitch)))
        _choose(case, "bundles", lowest_row=_rounded(below + _UNDER))
        bundle = case.bundles[0]
        _choose(case, "bed", height=_rounded(bundle.top_row + above + _OVER))
        fill = case.bed.height
    else:  # a shallow bed shares what room it has between the floor and the cover
        spare = fill - below - above - (bundle.rows - 1) * pitch
        share = float(np.clip(spare / (_UNDER + _OVER), 0.1, 1))
        _choose(case, "bundles", lowest_row=_rounded(below + share * _UNDER))
        room = fill - share * _OVER - above - (case.bundles[0].lowest_row or 0.0)
        _choose(case, "bundles", rows=max(1, 1 + math.floor(room / pitch)))
    top = max(fill, case.bundles[0].top_row + above)
    _choose(case, "vessel", height=min(_rounded(outlet_height(case, top)), LARGEST_VESSEL))
    if case.vessel.height < top and "height" in case.vessel.model_fields_set - bed.model_fields_set:
        raise KeyProblem(
            "vessel.height", f"is below the slice's fill of {format_length(top)}. Raise it, or leave it out"
        )


def _spacing(case: CaseTables) -> float:
    """Cells resolve the tube, the narrowest gap and the fins, as far as the particles and the cost allow."""
    bundle, diameter = case.bundles[0], case.bundles[0].hydraulic_diameter
    sizes = [diameter / _CELLS_IN_TUBE, bundle_gap(bundle, case.vessel) / _CELLS_IN_GAP]
    if bundle.fins:
        sizes += [bundle.fins.height / 2, bundle.gap_between_fins / 2]
    finest = max(diameter / _MOST_CELLS_IN_TUBE, _PARTICLES_IN_CELL * _coarsest(case))
    return min(max(min(sizes), finest), min(case.vessel.size) / 5)


def _coarsest(case: CaseTables) -> float:
    return max(solids.diameter for solids in case.solids)
