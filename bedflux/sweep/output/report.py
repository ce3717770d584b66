"""A study's comparison report, one HTML page that opens offline, and its figures as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import jinja2

from bedflux.cases import Case
from bedflux.cases.errors import InputError
from bedflux.cases.formats.storage import replace_text
from bedflux.cases.reading.units import format_length
from bedflux.cases.schema.heat_transfer import PUBLISHED_MODEL
from bedflux.postproc.estimates.rig import mixture
from bedflux.postproc.models import find_model
from bedflux.postproc.plots import style
from bedflux.postproc.plots.exchanger import plant_plot
from bedflux.postproc.report import page as run_report
from bedflux.postproc.result import Result
from bedflux.sweep.columns import OF_PLANT
from bedflux.sweep.comparison import DUTY_MEASURES, PER_BUNDLE_VOLUME, H, effect, h_by, label_of, rank
from bedflux.sweep.conclusions import Conclusions, number, with_interval
from bedflux.sweep.duty import read_rating
from bedflux.sweep.outcomes import Outcome
from bedflux.sweep.output import plots
from bedflux.sweep.output.plots import Plot
from bedflux.sweep.output.tables import band_of, ranking_columns
from bedflux.sweep.output.trade_off import along_ranges, trade_off
from bedflux.sweep.plan import Plan
from bedflux.sweep.recipe import describe
from bedflux.sweep.study import GRID_AXIS

REPORT_FILE = "report.html"

_MOST_VELOCITY_PLOTS, _MOST_VALUES = 4, 5


def write_report(conclusions: Conclusions, figures: Path | None = None, kind: str = "svg") -> None:
    """`figures` is a folder that also gets each figure, as a file of that kind, with its data."""
    plan, chosen = conclusions.plan, conclusions.choice.chosen
    if chosen and not (plan.folder(chosen.run) / run_report.REPORT_FILE).exists():
        run_report.draw_result(plan.folder(chosen.run))
    with style.drawing():
        images = {}
        for name, plot in draw(conclusions):
            images[name] = style.as_image(plot.figure)
            if figures:
                _save(plot, figures / f"{name}.{kind}")
    compared, axes = conclusions.compared, _varied_axes(conclusions, conclusions.compared)
    lead = next(iter(conclusions.rankings), H)
    page = _template().render(
        conclusions=conclusions,
        plan=plan,
        ranking=ranking_columns(conclusions.choice) if conclusions.choice.ranked else [],
        reported={run.name for run in plan.runs if (plan.folder(run) / run_report.REPORT_FILE).exists()},
        images=images,
        lead=lead,
        conditions=_conditions(
            [chosen] if chosen and plan.search else conclusions.on_finest_grid or conclusions.outcomes
        ),
        effects={
            axis: rank(effect(compared, axis, lead)) for axis in axes if len(axes) > 1 and not plan.search
        },
        series=_velocity_series(conclusions),
        finest=conclusions.finest if GRID_AXIS in conclusions.plan.axes else None,
        rated=[each for each in conclusions.outcomes if each.is_valid and each.case and each.case.exchanger],
        shown_models=dict.fromkeys(
            [conclusions.recommended, PUBLISHED_MODEL, *_chosen_models(conclusions.with_h)]
        ),
    )
    replace_text(conclusions.plan.directory / REPORT_FILE, page)


def draw(conclusions: Conclusions) -> Iterator[tuple[str, Plot]]:
    """Each figure, with a name that is safe as a file's: it takes nothing from the study."""
    choice = conclusions.choice
    if len(choice.ranked) > 1:
        yield "trade_off", trade_off(choice)
        if choice.search:
            yield "ranges", along_ranges(choice)
    if choice.leader and (plant := _plant(conclusions.plan, choice.leader)):
        yield "plant", plant
    if not choice.search and (geometries := _geometries(conclusions.on_finest_grid)):
        yield "geometries", plots.sketches(geometries)
    if not conclusions.rankings:
        return
    lead, compared = next(iter(conclusions.rankings)), conclusions.compared
    best_first = sorted(compared, key=lambda outcome: -outcome.figures[lead.name])
    yield "models", plots.models_side_by_side(best_first, conclusions.models)
    for measure, standings in conclusions.rankings.items() if len(compared) > 1 else ():
        yield f"ranking_{measure.name}", plots.ranking(standings, measure)
    # Beside h stands what a designer pays for: the duty per volume, or else the heat per volume.
    ranked = {measure.name: measure for measure in conclusions.rankings}
    by_volume = [ranked[each.name] for each in (DUTY_MEASURES[0], PER_BUNDLE_VOLUME) if each.name in ranked]
    measures, varied = [lead, *by_volume[:1]], _varied_axes(conclusions, compared)
    for index, axis in enumerate(conclusions.plan.axes, start=1):
        if axis in varied:
            yield f"axis_{index}", plots.along_axis(compared, axis, measures)
    if len(compared) > 1:
        yield "erosion", plots.erosion_against_heat(best_first, measures)
    yield "h_theta", plots.around_tubes(best_first, lead.model)
    if conclusions.grids:
        chosen = _chosen_models(conclusions.with_h)
        measure = H._replace(model=chosen[0] if len(chosen) == 1 else "")
        yield "grids", plots.along_axis(conclusions.with_h, GRID_AXIS, [measure])
    for index, shared in enumerate(_velocity_series(conclusions), start=1):
        rows = [row for labels, row in conclusions.velocities if labels == shared]
        yield f"velocity_{index}", plots.against_velocity(rows)


def _plant(plan: Plan, outcome: Outcome) -> Plot | None:
    if not (outcome.case and outcome.case.bundles and "rows" in outcome.figures):
        return None
    stored = read_rating(plan.rating_file(outcome.run), Result(plan.folder(outcome.run)))
    figures = {name: [outcome.figures.get(name)] for name in OF_PLANT}
    return (
        Plot(plant_plot(stored["rating"], outcome.case.bundles[0].outline.points), figures)
        if stored
        else None
    )


def _save(plot: Plot, path: Path) -> None:
    try:
        style.save_figure(plot.figure, path, plot.data or None)
    except OSError as error:
        raise InputError(f"--figures {path.parent}: {error.strerror}. Choose another folder.") from None


def _varied_axes(conclusions: Conclusions, outcomes: Sequence[Outcome]) -> list[str]:
    return [axis for axis in conclusions.plan.axes if len({each.run.labels[axis] for each in outcomes}) > 1]


def _chosen_models(outcomes: Sequence[Outcome]) -> list[str]:
    return list(dict.fromkeys(outcome.model for outcome in outcomes if outcome.model))


def _velocity_series(conclusions: Conclusions) -> list[dict[str, str]]:
    series = {describe(shared): dict(shared) for shared, _ in conclusions.velocities}
    return list(series.values())[:_MOST_VELOCITY_PLOTS]


def _geometries(outcomes: Sequence[Outcome]) -> dict[str, Case]:
    """One case of each geometry, under the labels that all its variants share."""
    groups: dict[str, tuple[Case, list[Outcome]]] = {}
    for outcome in outcomes:
        if case := outcome.case:
            shape = case.model_dump_json(include={"vessel", "tubes", "bundles", "bodies"})
            groups.setdefault(f"{shape} {case.bed.height}", (case, []))[1].append(outcome)
    geometries = {}
    for case, (first, *others) in groups.values():
        labels = (pair for pair in first.run.labels.items() if pair[0] != GRID_AXIS)
        shared = ", ".join(text for axis, text in labels if all(o.run.labels[axis] == text for o in others))
        geometries[label_of(first) if shared in geometries else shared] = case
    return geometries


def _conditions(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """What the completed runs were computed for, with each value that occurs."""
    found: dict[str, dict[str, None]] = {}
    for outcome in outcomes:
        for name, text in _conditions_of(outcome.case, outcome.figures) if outcome.case else ():
            found.setdefault(name, {})[text] = None
    return {
        name: "; ".join(list(texts)[:_MOST_VALUES]) + "; …" * (len(texts) > _MOST_VALUES)
        for name, texts in found.items()
    }


def _conditions_of(case: Case, figures: dict[str, float]) -> Iterator[tuple[str, str]]:
    gas, solids, heat, laws = case.gas, mixture(case), case.heat_transfer, case.model
    velocity, onset = figures["superficial_velocity"], figures["minimum_fluidization_velocity"]
    names = ", ".join(each.name for each in case.as_written().solids[:3])
    fluid = gas.fluid if gas.is_looked_up("density") else f"{gas.density:.4g} kg/m³"
    yield "Gas", f"{fluid} at {_celsius(gas.temperature)} and {gas.pressure / 1e5:.4g} bar"
    yield "Solids", f"{names}, {format_length(solids.diameter)}, {solids.density:.0f} kg/m³"
    yield "Gas velocity", f"{velocity:.3g} m/s = {velocity / onset:.3g} U_mf"
    yield "Vessel", f"{case.dimensions}D, {'periodic sides' if case.vessel.sides == 'periodic' else 'walls'}"
    yield "Grid spacing", format_length(case.grid.tube_spacing or case.grid.spacing)
    yield "Averaged", f"from {case.time.average_from:g} to {figures['simulated_time']:.3g} s"
    yield "Flow laws", f"{laws.drag} drag, {laws.friction} friction, {laws.wall} walls"
    if case.has_heated_surfaces:
        yield "Chosen model", heat.model
        yield (
            "Radiation in h",
            f"to a wall at {_celsius(heat.wall_temperature)}" if heat.wall_temperature else "none",
        )
    if table := case.exchanger:
        inlet = f" and {_celsius(table.inlet_temperature)}" if table.inlet_temperature else ""
        size = f"for {table.duty / 1e3:.5g} kW" if table.duty else f"of {table.circuit_length:g} m"
        yield "Fluid", f"{table.mass_flow:g} kg/s of {table.fluid} at {table.pressure / 1e5:.4g} bar{inlet}"
        yield "Circuits", f"{table.circuits} {size}"
        if "wall_thickness" in figures:
            yield "Wall", format_length(figures["wall_thickness"])


def _celsius(kelvin: float) -> str:
    return f"{kelvin - 273.15:.4g} °C"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    helpers = number, with_interval, describe, band_of, label_of, h_by, find_model, style.model_title
    environment.globals |= {helper.__name__: helper for helper in helpers}
    environment.globals |= {"plots": plots, "PUBLISHED": PUBLISHED_MODEL}
    return environment.from_string(Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8"))
