"""The study file, and the checked cases that it stands for."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from bedflux.cases import Case, shipped_cases, shipped_studies
from bedflux.cases.errors import InputError
from bedflux.cases.findings import Finding, caution
from bedflux.cases.loading import find_file
from bedflux.cases.messages import explain
from bedflux.cases.overrides import Overrides, displaced_settings, parse_overrides
from bedflux.cases.reading.text import read_toml
from bedflux.cases.reading.units import split_quantity
from bedflux.cases.schema.keys import Name, Table, Text, Whole
from bedflux.sweep.goal import Goal, read_goal
from bedflux.sweep.recipe import Range, Recipe, Variant, describe, label_for
from bedflux.sweep.space import Space

MAXIMUM_VARIANTS = 2000
GRID_AXIS = "grid_scale"
GRID_SCALES = (2**0.5, 1.0, 2**-0.5)
_MOST_FAULTS = 5
_PATH_KEYS = (".file", ".start_from", ".sieve_analysis", ".reference.result")

Levels = dict[str, dict[str, Any]]  # the settings of each label along an axis


class SearchTable(Table):
    runs: Annotated[Whole, Field(ge=1, le=500)] = 30
    vary: Annotated[dict[str, Any], Field(min_length=1)]


class StudyFile(Table):
    format_version: Annotated[Whole, Field(ge=1, le=1)] = 1
    title: Text = ""
    base: Annotated[str, Field(max_length=4000)]
    set: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    vary: dict[str, Any] = {}  # noqa: RUF012
    linked: dict[Name, Annotated[list[dict[str, Any]], Field(min_length=1)]] = {}  # noqa: RUF012
    maximize: Text | None = None
    minimize: Text | None = None
    limits: dict[str, Any] = {}  # noqa: RUF012
    search: SearchTable | None = None


@dataclass(frozen=True)
class Study:
    title: str
    axes: list[str]
    variants: list[Variant]  # of a search: those so far
    goal: Goal = field(default_factory=Goal)
    space: Space | None = None  # of a search
    findings: list[Finding] = field(default_factory=list)  # on the study as a whole


def load_study(name: str | Path, overrides: Overrides = (), grid_study: bool = False) -> Study:
    """Read a study, or take a case as a study of one, and check every variant."""
    path = find_file(name, {**shipped_studies(), **shipped_cases()})
    data = read_toml(path)
    if "vessel" in data:
        data = {"base": path.name}
    # TOML puts a key that follows a table into that table.
    for dotted, _ in _flattened(data):
        table, _, key = dotted.rpartition(".")
        if table and key in ("maximize", "minimize"):
            raise InputError(f"{name}: {key} belongs above the first table, beside base. Move it there.")
    try:
        file = StudyFile.model_validate(data)
    except ValidationError as error:
        raise explain(error, data, str(name)) from None
    try:
        recipe = _recipe(file, list(data), path.parent, overrides, len(GRID_SCALES) if grid_study else 1)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for key in recipe.overrides.keys() & recipe.varied_keys:
        raise InputError(f"--set {key}: {name} varies this key. Change its values there.")
    variants = [] if file.search else _all_variants(name, recipe, grid_study)
    try:
        space = _space(recipe, grid_study) if file.search else None
        samples = space.samples if space else variants
        cases, values = [each.case for each in samples], [each.values for each in samples]
        goal = read_goal(
            file.maximize, file.minimize, dict(_flattened(file.limits, ("min", "max"))), cases, values
        )
        if space and not (file.maximize or file.minimize):
            raise InputError(
                'a search needs an objective. Add, above the first table, maximize = "COLUMN" or minimize.'
            )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    findings = [caution("idle-setting", text) for text in displaced_settings(overrides)]
    findings += space.findings() if space else []
    findings += _unused_copy(file.base, path.parent)
    return Study(file.title or cases[0].title, list(samples[0].labels), variants, goal, space, findings)


def _unused_copy(base: str, folder: Path) -> Iterator[Finding]:
    """`bedflux init` copies a case and its study, and the copied study still names the shipped case."""
    shipped, copy = shipped_cases().get(base), folder / f"{base}.toml"
    if shipped and copy.is_file() and copy.read_bytes() != shipped.read_bytes():
        yield caution(
            "idle-key",
            f'base = "{base}" is the shipped case, and not the {copy.name} beside this study. '
            f'To use that, write base = "{copy.name}".',
        )


def _recipe(file: StudyFile, order: list[str], folder: Path, overrides: Overrides, repeats: int) -> Recipe:
    base = find_file(file.base.strip().replace("\\", "/"), shipped_cases(), folder)
    levels = {
        axis: {label: _anchored(settings, folder) for label, settings in each.items()}
        for axis, each in _axes(file, order, repeats).items()
    }
    settings, given = (
        _anchored(dict(_flattened(file.set)), folder),
        _anchored(parse_overrides(overrides), Path()),
    )
    recipe = Recipe(read_toml(base), str(base.resolve()), settings, given, levels)
    if not file.search:
        return recipe
    ranges = {key: _range(key, ends) for key, ends in _flattened(file.search.vary)}
    for key in ranges.keys() & {*recipe.varied_keys, *levels}:
        raise InputError(f"{key} is varied by both [search.vary] and another axis. Keep it in one.")
    return replace(recipe, ranges=ranges, runs=file.search.runs)


def _all_variants(name: str | Path, recipe: Recipe, grid_study: bool) -> list[Variant]:
    variants: list[Variant] = []
    faults: dict[str, str] = {}
    for chosen in itertools.product(*recipe.levels.values()):
        labels = dict(zip(recipe.levels, chosen, strict=True))
        try:
            case = recipe.case(labels)
            grids = _grid_levels(case) if grid_study else [({}, case)]
            variants += [recipe.variant(labels | extra, scaled) for extra, scaled in grids]
        except InputError as error:
            faults.setdefault(str(error), f"{name}, variant {describe(labels)}:\n  {error}")
            if len(faults) == _MOST_FAULTS:
                break
    if faults:
        raise InputError("\n".join([*faults.values(), "Nothing was run."]))
    return variants


def _space(recipe: Recipe, grid_study: bool) -> Space:
    """A key that counts, as exchanger.circuits does, takes whole steps. The case tells which keys do."""
    if grid_study:
        raise InputError("--grid-study does not go with [search]. Use it on the search's chosen.toml.")
    whole = {
        key: replace(each, step=math.ceil(each.step))
        for key, each in recipe.ranges.items()
        if not each.unit and each.low % 1 == each.high % 1 == 0 and each.step % 1
    }
    if not whole:
        return Space(recipe)
    values = Space(replace(recipe, ranges=recipe.ranges | whole)).samples[0].values
    counts = {key: each for key, each in whole.items() if isinstance(values[key], int)}
    return Space(replace(recipe, ranges=recipe.ranges | counts))


def _range(key: str, ends: Any) -> Range:
    if not (isinstance(ends, dict) and {"from", "to"} <= ends.keys() <= {"from", "to", "step"}):
        raise InputError(
            f'search.vary.{key} must be a range such as {{from = "40 mm", to = "60 mm"}}, with a step if '
            "you like. A list of values, or a range with a count, belongs under [vary]."
        )
    numbers, unit = _in_one_unit(f"search.vary.{key}", ends)
    low, high = sorted((numbers["from"], numbers["to"]))
    if low == high or not 0 < numbers.get("step", high - low) <= high - low:
        raise InputError(f"search.vary.{key} holds only one value. Widen it or lower its step, or use [set].")
    return Range(low, high, unit, numbers.get("step") or 10.0 ** math.floor(math.log10((high - low) / 50)))


def _in_one_unit(name: str, ends: Mapping[str, Any]) -> tuple[dict[str, float], str]:
    try:
        split = {end: split_quantity(str(value)) for end, value in ends.items() if end != "count"}
    except ValueError as error:
        raise InputError(f"{name}: an end of the range {error}.") from None
    unit, *others = dict.fromkeys(unit for _, unit in split.values())
    if others:
        raise InputError(f'{name} has both "{unit}" and "{others[0]}". Write the range in one unit.')
    return {end: number for end, (number, _) in split.items()}, unit


def _axes(file: StudyFile, order: list[str], repeats: int) -> dict[str, Levels]:
    """The axes, in the file's order. Their product is counted before any range is spelled out."""
    lists = dict(_flattened(file.vary))
    counts = [_count(key, values) for key, values in lists.items()]
    total = math.prod([repeats, *counts, *map(len, file.linked.values())])
    if total > MAXIMUM_VARIANTS:
        shown = f"{total:,}" if total < 10**15 else "over 1e15"
        raise InputError(
            f"the study has {shown} variants, and the limit is {MAXIMUM_VARIANTS:,}. "
            "Take fewer values, or link keys that change together."
        )
    tables = {
        "vary": [
            (key, [(label_for(value), {key: value}) for value in _values(key, values)])
            for key, values in lists.items()
        ],
        "linked": [
            (name, [_linked_level(entry) for entry in entries]) for name, entries in file.linked.items()
        ],
    }
    axes: dict[str, Levels] = {}
    owners: dict[str, str] = {}
    for axis, levels in (pair for table in order for pair in tables.get(table, [])):
        labels = [label for label, _ in levels]
        for label in (label for label in labels if labels.count(label) > 1):
            raise InputError(f'{axis} has "{label}" twice. Remove one, or give each its own label.')
        if axis in axes or axis == GRID_AXIS:
            raise InputError(f"the name {axis} is taken. Give the linked group another one.")
        for key in (key for _, settings in levels for key in settings):
            if owners.setdefault(key, axis) != axis:
                raise InputError(f"{key} is varied by both {owners[key]} and {axis}. Keep it in one.")
        axes[axis] = dict(levels)
    return axes


def _flattened(
    table: Mapping[str, Any], ends: tuple[str, str] = ("from", "to"), prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Dotted keys, whether the file quotes them or lets TOML nest them. A range or a limit stays whole."""
    for name, value in table.items():
        if isinstance(value, dict) and value and value.keys().isdisjoint(ends):
            yield from _flattened(value, ends, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _count(key: str, values: Any) -> int:
    if isinstance(values, list) and values:
        return len(values)
    is_range = isinstance(values, dict) and values.keys() == {"from", "to", "count"}
    if is_range and type(values["count"]) is int and values["count"] >= 2:
        return values["count"]
    raise InputError(
        f"vary.{key} must be a list of values, or a range such as "
        '{from = "40 mm", to = "60 mm", count = 3}. '
        "A single value belongs under [set]."
    )


def _values(key: str, values: Any) -> list[Any]:
    if isinstance(values, list):
        return values
    ends, unit = _in_one_unit(f"vary.{key}", values)
    start, stop = ends["from"], ends["to"]
    numbers = [
        f"{start + (stop - start) * step / (values['count'] - 1):.6g}" for step in range(values["count"])
    ]
    return [f"{number} {unit}" if unit else float(number) for number in numbers]


def _linked_level(entry: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    settings = dict(_flattened({key: value for key, value in entry.items() if key != "label"}))
    return label_for(entry.get("label", ", ".join(map(label_for, settings.values())))) or "base", settings


def _anchored(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Paths count from the file that names them, which here is not the base case."""
    return {
        key: str(folder.resolve() / value.replace("\\", "/"))
        if f".{key}".endswith(_PATH_KEYS) and isinstance(value, str) and not value.startswith(("~", "none"))
        else value
        for key, value in settings.items()
    }


def _grid_levels(case: Case) -> Iterator[tuple[dict[str, str], Case]]:
    spacings = {name: size for name, size in case.grid.model_dump().items() if size}
    for scale in GRID_SCALES:
        scaled = case.with_overrides({f"grid.{name}": size * scale for name, size in spacings.items()})
        yield {GRID_AXIS: f"{scale:.4g}"}, scaled
