"""A study's tables: the CSV files, and the overview for the terminal."""

import math
from collections.abc import Iterator
from typing import Any

from bedflux.cases.findings import texts
from bedflux.cases.formats.storage import replace_text
from bedflux.cases.schema.heat_transfer import PUBLISHED_MODEL
from bedflux.postproc.tables import write_table
from bedflux.sweep.choice import Choice
from bedflux.sweep.columns import OF_FLOW, OF_HEAT, OF_PLANT, OF_RATING, OF_STREAMS
from bedflux.sweep.comparison import Rows, h_by, label_of
from bedflux.sweep.conclusions import Conclusions, number, with_interval
from bedflux.sweep.outcomes import Outcome

RESULTS_FILE, GRID_FILE, VELOCITY_FILE = "results.csv", "grid_convergence.csv", "relative_values.csv"
CHOSEN_FILE = "chosen.toml"

_MOST_LINES = 30


def write_tables(conclusions: Conclusions) -> None:
    """Also the chosen case. A file that the study no longer gives is removed."""
    plan, chosen = conclusions.plan, conclusions.choice.chosen
    tables = {RESULTS_FILE: result_rows(conclusions), GRID_FILE: conclusions.grids}
    for name, rows in (tables | {VELOCITY_FILE: conclusions.velocities}).items():
        if rows:
            write_table(plan.directory / name, columns_of(rows))
        else:
            (plan.directory / name).unlink(missing_ok=True)
    if chosen:
        replace_text(plan.directory / CHOSEN_FILE, plan.case_file(chosen.run).read_text(encoding="utf-8"))
    else:
        (plan.directory / CHOSEN_FILE).unlink(missing_ok=True)


def result_rows(conclusions: Conclusions) -> Rows:
    """A key that is an axis has its SI value in place of its label."""
    plan, outcomes = conclusions.plan, conclusions.outcomes
    rated = any(outcome.case and outcome.case.exchanger for outcome in outcomes)
    headings = {name: name for name in (OF_HEAT | OF_FLOW | (OF_RATING if rated else {}))}
    headings |= {name: name for name in OF_STREAMS if any(name in each.figures for each in outcomes)}
    headings |= {name: f"rated {name}" if name in plan.axes else name for name in OF_PLANT if rated}

    def row(outcome: Outcome) -> dict[str, Any]:
        return (
            {**outcome.run.values, "status": outcome.status}
            | {"valid": int(outcome.is_valid) if outcome.status == "completed" else None}
            | {
                "feasible": int(outcome.is_feasible(plan.goal)),
                "chosen": int(outcome is conclusions.choice.chosen),
            }
            | ({"fresh": int(outcome.run.seed > 0)} if plan.search else {})
            | {"recommended_model": outcome.recommended_model, "heat_transfer_model": outcome.model}
            | {heading: outcome.figures.get(name) for name, heading in headings.items()}
            | ({"no_duty": outcome.no_duty} if rated else {})
            | {"run": outcome.run.name, "flow_run": outcome.flow, "notes": " ".join(texts(outcome.findings))}
        )

    return [
        ({axis: label for axis, label in each.run.labels.items() if axis not in each.run.values}, row(each))
        for each in outcomes
    ]


def columns_of(rows: Rows) -> dict[str, list[Any]]:
    values = {name: [row[name] for _, row in rows] for name in rows[0][1]}
    columns: dict[str, list[Any]] = {}
    for axis in dict.fromkeys(axis for labels, _ in rows for axis in labels):
        # An axis may be named like a formula, or like one of the figures.
        heading = axis if axis[0].isalnum() and axis not in values else f"axis {axis}"
        columns[heading] = [labels.get(axis) for labels, _ in rows]
    return columns | {name if name[0].isalnum() else f"key {name}": values[name] for name in values}


def overview(conclusions: Conclusions) -> Iterator[str]:
    """One aligned line a variant, with the recommended h and its band beside the published model's."""
    if conclusions.plan.goal.objective and conclusions.choice.ranked:
        yield from _aligned(
            ranking_columns(conclusions.choice, 10 if conclusions.plan.search else _MOST_LINES),
            len(conclusions.choice.ranked),
        )
        return
    if not conclusions.with_h:
        return
    shown = conclusions.with_h[:_MOST_LINES]

    def column(name: str, interval: str, scale: float = 1.0) -> list[str]:
        pairs = ([each.figures.get(key, math.nan) / scale for key in (name, interval)] for each in shown)
        return [with_interval(*pair) for pair in pairs]

    columns = [["", "h, W/(m² K)", *(label_of(each, with_grid=True) for each in shown)]]
    roles = {conclusions.recommended: "recommended", PUBLISHED_MODEL: "published"}
    for model in dict.fromkeys([*roles, *filter(None, (each.model for each in shown))]):
        columns.append([roles.get(model, "chosen"), model, *column(*h_by(model)[:2])])
        if model == conclusions.recommended:
            columns.append(["", "its band", *map(band_of, shown)])
    for measure in (measure for measure in conclusions.rankings if "_per_" in measure.name):
        if measure.name != "heat_per_length":
            scale, unit = measure.shown(each.entry.value for each in conclusions.rankings[measure])
            columns.append([measure.words, unit, *column(measure.name, measure.interval, scale)])
    yield from _aligned(columns, len(conclusions.with_h))


def ranking_columns(choice: Choice, most: int | None = None) -> list[list[str]]:
    """The goal's figures, with the choice and the feasible first. Each column starts with two headings."""
    goal = choice.goal
    shown = sorted(choice.ranked, key=lambda each: (each is not choice.leader, not each.is_feasible(goal)))[
        :most
    ]
    columns = [["", "", *(label_of(each) for each in shown)]]
    costs = [] if goal.limits else ["fluid_pressure_drop", "hottest_wall_temperature"]
    for name in dict.fromkeys([*goal.columns, *costs, "h_recommended"]):
        if known := [each.values[name] for each in shown if name in each.values]:
            offset, scale, unit = goal.column(name).shown(max(known, key=abs))
            has_interval = name in (goal.objective, "h_recommended")
            cells = [
                with_interval(
                    (each.values[name] - offset) / scale, has_interval * each.half_width(name) / scale or None
                )
                + " !" * any(limit.column == name for limit in goal.broken(each.values))
                if name in each.values
                else "–"
                for each in shown
            ]
            columns.append([goal.column(name).words.removeprefix("the "), unit, *cells])
    return columns


def _aligned(columns: list[list[str]], count: int) -> Iterator[str]:
    widths = [max(map(len, cells)) for cells in columns]
    for label, *cells in zip(*columns, strict=True):
        yield "  ".join(["", label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
    if (more := count + 2 - len(columns[0])) > 0:
        yield f"  and {more} more"


def band_of(outcome: Outcome) -> str:
    figures = outcome.figures
    if "h_low" not in figures:
        return "–"
    return f"{number(figures['h_low'])} to {number(figures['h_high'])}" + " (out of range)" * (
        not figures["in_range"]
    )
