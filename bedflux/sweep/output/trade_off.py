"""Figures of a study's objective against what limits it. Draw them inside `style.drawing()`."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from bedflux.postproc.plots import style
from bedflux.postproc.plots.style import shortened
from bedflux.sweep.choice import Choice
from bedflux.sweep.comparison import label_of
from bedflux.sweep.outcomes import Outcome
from bedflux.sweep.output.plots import WIDTH, Plot

_MOST_PANELS, _MOST_NAMED = 6, 9
_COSTS = ("fluid_pressure_drop", "gas_heat_loss", "impact_power")  # what is paid, if no limit says
_GREEN, _RED = "#17692f", "#b3261e"


def trade_off(choice: Choice) -> Plot:
    """The objective against each limited figure, with the side beyond the limit shaded."""
    goal = choice.goal
    automatic = all(
        each.case and each.case.exchanger and each.case.exchanger.wall_thickness == "auto"
        for each in choice.ranked
    )
    # A chosen wall's stress ratio is always 1.
    limited = [name for name in goal.columns[1:] if not (automatic and name == "wall_stress_ratio")]
    names = limited or [name for name in _COSTS if name in choice.ranked[0].values][:2]
    plot = _against(choice, names or ["pressure_drop"])
    for axes, name in zip(plot.figure.axes, names, strict=False):
        for limit in (each for each in goal.limits if each.column == name):
            offset, scale, _ = _shown(choice, name)
            axes.axvline(bound := (limit.bound - offset) / scale, color=_RED, lw=1)
            ends = axes.get_xlim()
            axes.axvspan(bound, ends[limit.is_upper], color=_RED, alpha=0.07, lw=0)
            axes.set_xlim(ends)
    return plot


def along_ranges(choice: Choice) -> Plot:
    """The objective against each key that a search ranged over."""
    return _against(choice, list(choice.search.ranges if choice.search else ()))


def _against(choice: Choice, names: Sequence[str]) -> Plot:
    names, objective = names[:_MOST_PANELS], choice.goal.objective or ""
    columns = len(names) if len(names) < 4 else math.ceil(len(names) / 2)
    lines = math.ceil(len(names) / columns)
    figure = style.new_figure(WIDTH, 0.5 + 3.1 * lines)
    panels = figure.subplots(lines, columns, squeeze=False, sharey=True).ravel()
    for axes, name in zip(panels, names, strict=False):
        _scatter(axes, choice, name)
    for axes in panels[len(names) :]:
        axes.remove()
    for axes in panels[::columns]:
        axes.set_ylabel(_title(choice, objective))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=3)
    data: dict[str, list[Any]] = {"variant": [label_of(each) for each in choice.ranked]}
    data |= {name: [each.values.get(name) for each in choice.ranked] for name in (objective, *names)}
    return Plot(figure, data | {"feasible": [int(each.is_feasible(choice.goal)) for each in choice.ranked]})


def _scatter(axes: Axes, choice: Choice, name: str) -> None:
    objective, known = choice.goal.objective or "", [each for each in choice.ranked if name in each.values]
    others = [each for each in known if each is not choice.leader]
    groups: dict[str, tuple[list[Outcome], dict[str, Any]]] = {
        "Breaks a limit": (
            [each for each in others if not each.is_feasible(choice.goal)],
            {"fmt": "o", "color": style.MUTED, "mfc": "white", "ms": 5},
        ),
        "Feasible": (
            [each for each in others if each.is_feasible(choice.goal)],
            {"fmt": "o", "color": "#1f6fa8", "ms": 5},
        ),
        "Chosen": (
            [each for each in known if each is choice.leader],
            {"fmt": "*", "color": _GREEN, "ms": 14},
        ),
    }

    def place(outcome: Outcome, column: str) -> float:
        offset, scale, _ = _shown(choice, column)
        return (outcome.values[column] - offset) / scale

    for label, (members, look) in groups.items():
        if members:
            x, y = ([place(each, column) for each in members] for column in (name, objective))
            errors = [each.half_width(objective) / _shown(choice, objective)[1] for each in members]
            axes.errorbar(x, y, errors, lw=0.8, label=label, **look)
    for each in known if len(known) <= _MOST_NAMED and not choice.search else ():
        point = place(each, name), place(each, objective)
        axes.annotate(
            shortened(label_of(each), 24), point, (0, 7), textcoords="offset points", size=7.5, ha="center"
        )
    axes.set_xlabel(_title(choice, name))
    axes.margins(0.14, 0.1)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(True)
    axes.set_axisbelow(True)


def _shown(choice: Choice, name: str) -> tuple[float, float, str]:
    values = [each.values[name] for each in choice.ranked if name in each.values]
    return choice.goal.column(name).shown(max(values, key=abs, default=1.0))


def _title(choice: Choice, name: str) -> str:
    words, unit = choice.goal.column(name).words.removeprefix("the "), _shown(choice, name)[2]
    return shortened(words, 40) + f", {unit}" * bool(unit)
