"""The figures of a result, each with its data. The report shows them, and can write them as files.

To add one, write a function like those below and put it in `FIGURES`.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.figure import Figure

from bedflux.cases import Case
from bedflux.cases.errors import InputError
from bedflux.cases.findings import is_valid
from bedflux.cases.formats import fields, wall
from bedflux.cases.geometry.placement import PlacedTube, axial_span, placed_tubes
from bedflux.cases.schema.keys import suggestion
from bedflux.cases.schema.vessel import AXIS_ORDER, Vessel
from bedflux.postproc import geometry
from bedflux.postproc.estimates import estimate
from bedflux.postproc.estimates.evaluation import Correlation
from bedflux.postproc.exchanger.stored import read_rating
from bedflux.postproc.flow_warnings import findings_of
from bedflux.postproc.heat.equivalence import equivalent_tubes
from bedflux.postproc.lab.points import MeasuredProfile
from bedflux.postproc.models import model_column
from bedflux.postproc.number_text import significant
from bedflux.postproc.plots import (
    bed,
    estimates,
    exchanger,
    hardware,
    heat,
    height,
    polar,
    style,
    temperatures,
)
from bedflux.postproc.result import Result
from bedflux.postproc.tables import as_columns

Columns = Mapping[str, Any]

_MOST_TUBES_DRAWN = len(style.TUBE_COLORS)


class Picture(NamedTuple):
    name: str  # of its files. None is that of a result's own file, so they may share a folder.
    section: str  # of the report
    description: str
    figure: Figure
    data: Columns


@dataclass(frozen=True)
class Subject:
    """A result, with the measured points and the tubes that the user wants to see."""

    result: Result
    measured: Sequence[MeasuredProfile] = ()
    tube_names: Sequence[str] = ()

    @property
    def heat(self) -> dict[str, Any]:
        """The summary's `heat_transfer`; empty without h."""
        return self.result.summary.get("heat_transfer") or {}

    @property
    def velocities(self) -> tuple[float, float]:
        """U and U_mf."""
        return self.result.summary["superficial_velocity"], self.result.summary[
            "minimum_fluidization_velocity"
        ]

    @cached_property
    def valid(self) -> bool:
        return is_valid(findings_of(self.result))

    @cached_property
    def elements(self) -> wall.RecordedElements:
        with wall.open_wall_record(self.result.directory / wall.FILE_NAME) as record:
            return geometry.unwrapped(record.elements, self.result.case.vessel)

    @cached_property
    def tubes(self) -> list[wall.RecordedTube]:
        """Those drawn in detail."""
        if not self.heat:
            return []
        known, names = {tube.name: tube for tube in self.elements.tubes}, dict.fromkeys(self.tube_names)
        for name in names:
            if name not in known:
                raise InputError(
                    f'{self.result.directory} has no tube "{name}". {suggestion(name, known)[:300]}'
                )
        if len(names) > _MOST_TUBES_DRAWN:
            raise InputError(f"A report draws {_MOST_TUBES_DRAWN} tubes in detail at most. Name fewer.")
        members = {tube.name: tube for tube in geometry.overall_members(self.elements.tubes)}
        named = [members[name] for name in names if name in members]
        return named or heat.representative_tubes(list(members.values()))

    @property
    def upright(self) -> list[str]:
        """The names of those drawn against height."""
        known = [tube["name"] for tube in self.result.summary["tubes"] if "in_bed" in tube]
        named = [name for name in dict.fromkeys(self.tube_names) if name in known]
        return named or [tube.name for tube in heat.upright_tubes(self.elements.tubes)] if known else []

    @property
    def estimated_case(self) -> Case:
        """With only the surfaces of the overall h, beside which the correlations stand."""
        case = self.result.case
        vessel = case.vessel.model_copy(update={"heated": not case.has_immersed_surfaces})
        return case.model_copy(update={"vessel": vessel})

    @cached_property
    def correlations(self) -> list[Correlation]:
        return list(estimate(self.estimated_case, *self.velocities).correlations) if self.heat else []


Drawing = Callable[[Subject], Iterator[Picture]]


def polar_figure(subject: Subject) -> Iterator[Picture]:
    """h_theta.png, which the report does not repeat."""
    if tubes := subject.tubes:
        figure = polar.polar_plot(subject.result.h_theta, tubes, subject.result.case.title, subject.heat)
        data = _side_by_side(_h_columns(subject, tubes), _model_means(subject))
        yield Picture("h_polar", "", "h around the tubes", figure, data)


def _tubes(subject: Subject) -> Iterator[Picture]:
    points = [
        {
            "measured_run": each.run,
            "measured_theta_deg": theta,
            "measured_h": h,
            "measured_uncertainty": error,
        }
        for each in subject.measured
        for theta, h, error in zip(each.theta, each.h, each.h_uncertainty, strict=True)
    ]
    own = {tube.name: rows for tube, rows in geometry.by_tube(subject.elements)} if subject.heat else {}
    for number, tube in enumerate(subject.tubes, start=1):
        if tube.kind == "wall" and subject.result.case.dimensions == 2:
            continue  # it has two sides, and no way round
        models = list(dict.fromkeys([subject.heat["model"], *subject.heat["models"]]))
        figure = heat.tube_plot(subject.result.h_theta, tube, own[tube.name], models, subject.measured)
        data = _side_by_side(_h_columns(subject, [tube]), as_columns(points) if points else {})
        name = f"tube_{number}_{re.sub(r'[^A-Za-z0-9-]+', '_', tube.name)[:40]}".rstrip("_")
        yield Picture(name, "around", f"h around {tube.name}", figure, data)


def height_figure(subject: Subject) -> Iterator[Picture]:
    if names := subject.upright:
        table, models = (
            subject.result.h_height,
            list(dict.fromkeys([subject.heat["model"], *subject.heat["models"]])),
        )
        figure = height.height_plot(table, names, models, subject.result.summary["bed_height"])
        shown = ["tube", "height", *(model_column(name) + end for name in models for end in ("", "_ci95"))]
        data = {name: table[name][np.isin(table["tube"], names)] for name in [*shown, "solids_fraction"]}
        yield Picture("h_against_height", "height", "h against height", figure, data)


def _bundle(subject: Subject) -> Iterator[Picture]:
    """One map for each axis that several tubes lie along. Equivalent tubes show their common mean."""
    vessel, means = subject.result.case.vessel, subject.result.summary["tubes"]
    for axis, order in AXIS_ORDER.items() if subject.heat else ():
        pairs = zip(subject.elements.tubes, means, strict=True)
        along = [(tube, own) for tube, own in pairs if tube.axis == axis and tube.kind != "wall"]
        if len(along) < 2:
            continue
        data: dict[str, Any] = {"tube": [tube.name for tube, _ in along]}
        data |= {"xyz"[order[each]]: [tube.center[each] for tube, _ in along] for each in (0, 1)}
        for column in "h_mean", "h_ci95", "erosion", "erosion_ci95":
            data[column] = [own.get(column) for _, own in along]
        labels = equivalent_tubes(subject.result.case, [tube for tube, _ in along])
        data["h_shown"] = (np.bincount(labels, data["h_mean"]) / np.bincount(labels))[labels]
        data["erosion_shown"] = [heat.resolved_erosion(own) for _, own in along]
        outlines = [geometry.periodic_images(tube.outline, vessel, order[0]) for tube, _ in along]
        sides = [side * vessel.size[order[0]] for side in (-0.5, 0.5)] * vessel.periodic[order[0]]
        figure = heat.bundle_plot(outlines, data, subject.heat["model"], sides, axis)
        name = "bundle" + f"_along_{axis}" * (axis != "z")
        yield Picture(name, "tubes", "The tubes coloured by h and by erosion", figure, data)


def _exchanger(subject: Subject) -> Iterator[Picture]:
    rating = subject.result.summary.get("exchanger")
    if not (rating and (stored := read_rating(subject.result.directory))):
        return
    circuit, section, place = stored.circuit, stored.section, rating["hottest_wall_position"]
    if rating["format_version"] > 1:  # earlier ratings have no plant
        names = "rows", "passes", "chamber_width", "chamber_length", "bed_depth"
        figure = exchanger.plant_plot(rating, section.points[section.outer])
        yield Picture(
            "plant", "exchanger", "The plant, to scale", figure, {each: [rating[each]] for each in names}
        )
    source = f"h by the {style.model_title(rating['model'])} model" if rating["model"] else "h as given"
    title = f"{style.shortened(rating['fluid'])}; {source}"
    figure = exchanger.circuit_plot(circuit, (place, rating["hottest_wall_temperature"]), title)
    yield Picture("circuit", "exchanger", "Temperatures along a circuit", figure, circuit)
    title = (
        f"{style.shortened(rating['hottest_wall_tube'])}, {significant(place)} m along the circuit; {source}"
    )
    points, triangles, temperatures, outer, theta = section
    nodes = {"x": points[:, 0], "y": points[:, 1], "temperature": temperatures}
    data = _side_by_side(nodes, {"theta_deg": theta, "outer_temperature": temperatures[outer]})
    figure = exchanger.wall_plot(points, triangles, temperatures, theta, temperatures[outer], title)
    yield Picture("wall_temperature", "exchanger", "The wall's hottest cross-section", figure, data)


def _profiles(subject: Subject) -> Iterator[Picture]:
    if subject.tubes and (subject.result.case.dimensions == 3 or subject.tubes[0].kind != "wall"):
        table = heat.rows_of(subject.result.h_theta, subject.tubes)
        names = ["tube", "theta_deg", *(name + end for name, _ in heat.PROFILES for end in ("", "_rms"))]
        names.append("erosion_ci95")
        figure, data = heat.profile_plot(table, subject.tubes), {n: table[n] for n in names if n in table}
        yield Picture("near_wall", "profiles", "Near-wall means against θ", figure, data)


def _bed(subject: Subject) -> Iterator[Picture]:
    directory, case = subject.result.directory, subject.result.case
    frames = [path for _, path in fields.read_index(directory)][-1:] or [directory]
    last, mean = (
        fields.read_frame(path, middle_only=True) if path.is_file() else None  # people delete fields
        for path in (frames[0], directory / fields.MEAN_FILE)
    )
    if not (last or mean):
        return
    outlines = [
        image
        for tube in placed_tubes(case)
        for outline in _cut_at_middle(tube, case.vessel)
        for image in geometry.periodic_images(outline, case.vessel)
    ] + [hardware.baffle_outline(baffle, case) for baffle in case.baffles]
    figure = bed.bed_plot(last, mean, outlines, case.bed.packing_limit, case.vessel.sides == "periodic")
    table = bed.bed_table(last, mean)
    yield Picture("bed", "bed", "Solids fraction in the bed", figure, table)
    if case.energy:
        shown = ({f"at {last.time:.4g} s": last} if last else {}) | ({"mean": mean} if mean else {})
        data = {name: values for name, values in table.items() if name in ("x", "y") or "temperature" in name}
        figure = temperatures.field_plot(case, shown, outlines)
        yield Picture("temperatures", "streams", "The solids' temperature", figure, data)


def _courses(subject: Subject) -> Iterator[Picture]:
    case, monitors = subject.result.case, subject.result.monitors
    if (case.energy or case.has_throughflow) and len(monitors["time"]) > 1:
        table = temperatures.courses(monitors)
        figure = temperatures.course_plot(case, table)
        yield Picture("streams", "streams", "Temperatures and flows against time", figure, table)


def _cut_at_middle(tube: PlacedTube, vessel: Vessel) -> Iterator[np.ndarray]:
    """What the plane z = 0 shows of a tube: its outline, or a rectangle where the plane runs along it."""
    section, (start, stop) = tube.section, axial_span(tube.section, vessel)
    outline = section.outline.points + tube.center
    if section.axis == "z":
        yield from [outline] * (start <= 0 <= stop)
        return
    region = shapely.Polygon(outline if section.is_upright else outline[:, ::-1])
    for chord in shapely.get_parts(region & shapely.LineString([(-1e5, 0), (1e5, 0)])):
        if chord.length:
            low, high = chord.bounds[::2]
            corners = np.array([(low, start), (high, start), (high, stop), (low, stop)])
            yield corners if section.is_upright else corners[:, ::-1]


def _pressure(subject: Subject) -> Iterator[Picture]:
    monitors, start = subject.result.monitors, subject.result.case.time.average_from
    time, drop = monitors["time"], monitors["pressure_drop"]
    if len(time) > 1:
        frequency, density = bed.pressure_spectrum(time[time >= start], drop[time >= start])
        data = _side_by_side(
            {"time": time, "pressure_drop": drop}, {"frequency": frequency, "power_density": density}
        )
        figure = bed.pressure_plot(monitors, start)
        yield Picture("pressure", "pressure", "The pressure drop and its spectrum", figure, data)


def _convergence(subject: Subject) -> Iterator[Picture]:
    if subject.heat:
        history, overall = subject.result.h_time, subject.heat["overall"]
        figure = heat.convergence_plot(history, subject.heat["model"], overall["h_mean"], overall["h_ci95"])
        data = {"time": history["time"], "h": history["h"], "running_mean": heat.running_mean(history)}
        yield Picture("convergence", "convergence", "h against time, and its running mean", figure, data)


def _correlations(subject: Subject) -> Iterator[Picture]:
    if subject.correlations:
        highest = max((each.h for each in subject.correlations if each.in_range), default=0.0)
        figure, curves = estimates.comparison_plot(
            subject.estimated_case, subject.velocities, subject.heat, highest
        )
        data = _side_by_side(curves, _model_means(subject))
        yield Picture(
            "correlations", "estimates", "Correlations against velocity, and this run", figure, data
        )


FIGURES: tuple[Drawing, ...] = (
    _exchanger,
    height_figure,
    _tubes,
    _bundle,
    _profiles,
    _bed,
    _courses,
    _pressure,
    _convergence,
    _correlations,
)


def _h_columns(subject: Subject, tubes: Sequence[wall.RecordedTube]) -> Columns:
    table = heat.rows_of(subject.result.h_theta, tubes)
    of_models = (model_column(model) + end for model in subject.heat["models"] for end in ("", "_ci95"))
    return {name: table[name] for name in ("tube", "theta_deg", *of_models)}


def _model_means(subject: Subject) -> Columns:
    """Each model's mean over all tubes, and the recommended one's band."""
    best = subject.heat.get("recommended") or {}
    return as_columns(
        [
            {"model": model, "model_superficial_velocity": subject.velocities[0]}
            | {f"model_{name}": mean[name] for name in ("h_mean", "h_ci95")}
            | {
                f"model_{name}": best[name] if model == best.get("model") else None
                for name in ("h_low", "h_high")
            }
            for model, mean in subject.heat["models"].items()
        ]
    )


def _side_by_side(*tables: Columns) -> Columns:
    """One table, in which the shorter columns end in empty cells."""
    columns = {name: values for table in tables for name, values in table.items()}
    length = max(map(len, columns.values()))
    return {name: [*values, *[None] * (length - len(values))] for name, values in columns.items()}
