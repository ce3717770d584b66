"""Writes the case reference from the schema: `python -m bedflux.cases.reference > docs/case-reference.md`."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from bedflux.cases import checks
from bedflux.cases.case import Case
from bedflux.cases.geometry import nozzles, placement, stl
from bedflux.cases.reading import outline_file, text, units
from bedflux.cases.schema.bed import Bed
from bedflux.cases.schema.energy import Baffle, Drive, Energy, Feed, Overflow
from bedflux.cases.schema.exchanger import Exchanger
from bedflux.cases.schema.flow_model import Model
from bedflux.cases.schema.heat_transfer import HeatTransfer, Reference
from bedflux.cases.schema.keys import Quantity, Table
from bedflux.cases.schema.materials import Gas, Solids
from bedflux.cases.schema.run import Grid, Numerics, Output, Time
from bedflux.cases.schema.supply import Inlet, Jet, Outlet
from bedflux.cases.schema.tubes import Bundle, Fins, Section, StlBody, Tube
from bedflux.cases.schema.vessel import Vessel

_TABLES: dict[str, type[Table]] = {
    "Top level": Case,
    "`[vessel]`": Vessel,
    "`[gas]`": Gas,
    "`[[solids]]`": Solids,
    "`[bed]`": Bed,
    "`[inlet]`": Inlet,
    "`[[jets]]`": Jet,
    "`[outlet]`": Outlet,
    "`[[tubes]]`": Tube,
    "`[[bundles]]`": Bundle,
    "A tube's shape": Section,
    "What drives a tube": Drive,
    "`[tubes.fins]`, `[bundles.fins]`": Fins,
    "`[[bodies]]`": StlBody,
    "`[[feeds]]`": Feed,
    "`[[overflows]]`": Overflow,
    "`[[baffles]]`": Baffle,
    "`[energy]`": Energy,
    "`[grid]`": Grid,
    "`[model]`": Model,
    "`[heat_transfer]`": HeatTransfer,
    "`[heat_transfer.reference]`": Reference,
    "`[exchanger]`": Exchanger,
    "`[time]`": Time,
    "`[output]`": Output,
    "`[numerics]`": Numerics,
}

_INTRODUCTION = """\
# Case reference

<!-- Generated: python -m bedflux.cases.reference > docs/case-reference.md -->

A case is a TOML file. `bedflux init` lists commented ones to start from, and [shapes](shapes.md) explains
tubes, bundles, fins and STL bodies. y points up from the distributor, x and z count from the vessel's axis,
and tubes lie along z unless `axis` turns them. Paths count from the case file's folder. An implausible value
is refused, with its range.

## Writing values

| what | how |
|---|---|
| Quantities | A bare number is in the unit of the tables below: SI, with angles in degrees. \
A string carries its own: `"197 um"`, `"20 °C"`, `"20 C"`, `"0.026 W/(m K)"`, `"47 %"`. |
| Gauge pressures | `"2 barg"` counts from 101,325 Pa. `"2 bar"` is absolute. |
| Decimal commas | `"1,5 mm"` is 1.5 mm. `"1,500 mm"` could mean two things, and is refused. |
| Choices | Letter case, spaces and hyphens do not matter: `"Huilin Gidaspow"` works. |
| Typos | A line with one clear meaning is read as meant: `0,47`, `20 mm` without quotes, “curly quotes”. |
| Encodings | UTF-8, UTF-16 or UTF-32, with any line ends. \
Anything else is read as Western Windows text (code page 1252), or refused if it looks like another script. |

## Overrides

`--set KEY=VALUE` changes one key, with an index in lists: `--set tubes.0.diameter="25 mm"`. The value `none`
removes a key or a list entry, except as a choice of `model.subgrid_drag`. The index after the last adds an
entry. Setting one of two alternative keys removes the other: `inlet.fluidization_number` removes
`inlet.superficial_velocity`, and a new `shape` removes the sizes that it does not take.
"""


def case_reference() -> str:
    """The page, in Markdown."""
    parts = [_INTRODUCTION]
    for heading, table in _TABLES.items():
        shared = next((base.model_fields for base in (Section, Drive) if base in table.__bases__), {})
        rows = [
            f"| `{name}` | {_values(field)} | {_default(field)} | {field.description} |\n"
            for name, field in table.model_fields.items()
            if field.description and name not in shared
        ]
        about = "" if table is Case else f"{inspect.getdoc(table)}\n\n"
        parts.append(
            f"## {heading}\n\n{about}| key | values | default | meaning |\n|---|---|---|---|\n"
            + "".join(rows)
        )
    limits = {
        "A case, study or outline file": f"{text.MAXIMUM_TEXT_BYTES / 1e6:g} MB",
        "An STL file": f"{stl.MAXIMUM_STL_BYTES / 1e6:g} MB",
        "A quantity": f"{units.MAXIMUM_QUANTITY_LENGTH} characters, no arithmetic, one-digit powers of units",
        "Tubes": f"{placement.MAXIMUM_TUBES:,}",
        "Corners of a polygon": f"{outline_file.MAXIMUM_CORNERS:,}",
        "Fins on a tube": f"{checks.MAXIMUM_FINS:,}",
        "Nozzles in a pattern": f"{nozzles.MAXIMUM_NOZZLES:,}",
        "Cells": "what the machine's memory holds; `bedflux check` shows the need",
    }
    rows = [f"| {what} | {limit} |\n" for what, limit in limits.items()]
    parts.append("## Limits\n\n| what | at most |\n|---|---|\n" + "".join(rows))
    return "\n".join(parts)


def _parts(annotation: Any) -> Iterator[Any]:
    """An annotation and all that is nested in it."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from _parts(argument)


def _values(field: FieldInfo) -> str:
    parts = [*_parts(field.annotation), *field.metadata]
    if any(get_origin(part) is dict for part in parts):
        return "table"
    container = "list, " if any(get_origin(part) is tuple for part in parts) else ""
    for part in parts:
        if get_origin(part) is Literal:
            return "a number, or " * (float in parts) + ", ".join(f"`{name}`" for name in get_args(part))
        if isinstance(part, Quantity):
            low = "above 0, up" if 0 < part.low < 1e-6 else f"{part.low:g}"
            return container + (part.kind.unit or f"{low} to {part.high:,.10g}")
    kinds = {str: "text", int: "whole number", bool: "`true`, `false`"}
    return container + next((word for kind, word in kinds.items() if kind in parts), "table")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "**required**"
    if isinstance(field.json_schema_extra, dict):
        return str(field.json_schema_extra["rule"])
    if isinstance(field.default, float):
        return f"{field.default:g}"
    return "" if field.default in (None, {}) else f"`{json.dumps(field.default)}`"


if __name__ == "__main__":
    print(case_reference(), end="")
