"""What a study says of made-up runs."""

import csv

import numpy as np
import pytest

import bedflux
from bedflux.postproc.plots import style
from bedflux.sweep.comparison import H
from bedflux.sweep.conclusions import Conclusions
from bedflux.sweep.duty import duty_figures
from bedflux.sweep.outcomes import Outcome
from bedflux.sweep.output import plots
from bedflux.sweep.plan import Plan, PlannedRun

BUNDLE = """
[set]
vessel = {width = 0.09, height = 0.3, sides = "periodic"}
bed.height = 0.16
gas.temperature = 800
tubes = []
bundles.0 = {rows = 2, columns = 2, horizontal_pitch = 0.045, lowest_row = 0.04, diameter = 0.02}
time.end = 3
heat_transfer.model = "recommended"
exchanger = {density = 1800, viscosity = 1.5e-3, conductivity = 0.5, heat_capacity = 1500, pressure = 1e6}
"""
EXCHANGER = {"inlet_temperature": 550, "mass_flow": 2, "circuits": 4, "wall_conductivity": 20}


def outcome(label, value=None, **figures):
    run = PlannedRun(label, {"axis": label}, {"axis": value}, 1, 1, 1, None)
    figures |= {f"{name}_ci95": 2 for name in figures} | {"h_ci95": 2}
    return Outcome(run, "completed", figures, model="renewal")


def test_the_close_pitch_wins_by_volume_and_a_refused_variant_keeps_its_h(
    write_study, make_up_flows, command, tmp_path
):
    axes = (
        "[vary]\nbundles.0.vertical_pitch = ['30 mm', '60 mm']\nexchanger.wall_thickness = ['2 mm', '11 mm']"
    )
    settings = [f"exchanger.{key}={value}" for key, value in (EXCHANGER | {"duty": 2e5}).items()]
    study, out = write_study(BUNDLE + axes), tmp_path / "out"
    assert len(make_up_flows(study, *settings)) == 2
    status, printed = command("sweep", out, "--figures", tmp_path / "figures", "--format", "pdf")
    assert status == 0
    assert "Build vertical pitch 30 mm, wall thickness 2 mm: the duty per bundle volume is" in printed
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Heat per bundle volume by the recommended model, sheltered-packet, is highest for 30 mm" in page
    assert "Without a duty, and so ranked by h alone: 30 mm, 11 mm; 60 mm, 11 mm" in printed

    found = bedflux.open_study(out)
    table, rating = found.table, bedflux.rate(found.result(0))
    assert found.conclusions[0].startswith("Build") and list(table["chosen"]) == [1, 0, 0, 0]
    assert table["h_mean"][1] == table["h_mean"][0] and np.isnan(table["duty"][1])
    assert "wall_thickness" in table["no_duty"][1] and table["no_duty"][0] == ""
    assert table["notes"][0].count("drifted sideways") == 1  # though the rating repeats it
    assert (table["h_low"] < table["h_recommended"]).all() and (
        table["h_recommended"] < table["h_high"]
    ).all()
    assert table["heat_per_bundle_volume"] == pytest.approx(
        table["heat_per_length"] / 0.045 / table["bundles.0.vertical_pitch"]
    )
    metres, metal = 4 * rating.circuit_length, np.pi * (0.01**2 - 0.008**2)
    assert table["duty_per_bundle_volume"][0] == pytest.approx(2e5 / (metres * 0.045 * 0.03))
    density = found.result(0).case.exchanger.wall_density
    assert table["duty_per_tube_mass"][0] == pytest.approx(2e5 / (metres * metal * density), rel=2e-3)

    drawn = {path.stem for path in (tmp_path / "figures").glob("*.pdf")}
    assert drawn == {path.stem for path in (tmp_path / "figures").glob("*.csv")}
    ranked = ("h_sheltered_packet", "heat_per_bundle_volume", "duty_per_bundle_volume", "duty_per_tube_mass")
    assert drawn >= {"geometries", "models", "erosion", *(f"ranking_{name}" for name in ranked)}
    best, _ = csv.DictReader(
        (tmp_path / "figures/ranking_duty_per_bundle_volume.csv").read_text().splitlines()
    )
    assert float(best["duty_per_bundle_volume"]) == pytest.approx(table["duty_per_bundle_volume"][0])


@pytest.mark.parametrize("size", [{"duty": 2e5}, {"circuit_length": 60}])
def test_the_interval_of_a_duty_follows_from_that_of_h(write_study, make_up_flows, tmp_path, size):
    settings = {"wall_thickness": 0.002, **EXCHANGER, **size}
    overrides = (f"exchanger.{key}={value}" for key, value in settings.items())
    make_up_flows(write_study(BUNDLE), "bundles.0.vertical_pitch=0.04", *overrides)
    result = bedflux.open_study(tmp_path / "out").result(0)
    rating, heat = bedflux.rate(result), result.summary["heat_transfer"]
    figures = duty_figures(rating.to_dict(), heat)

    precision = heat["overall"]["h_ci95"] / heat["overall"]["h_mean"]
    h = rating.outside_coefficient * np.array([1, 1.01])
    ratings = [bedflux.rate(result, {"exchanger.outside_coefficient": float(each)}) for each in h]
    low, high = (each.duty / each.tube_mass for each in ratings)
    expected = (high / low - 1) / 0.01 * precision
    assert figures["duty_per_tube_mass_ci95"] / figures["duty_per_tube_mass"] == pytest.approx(
        expected, rel=0.05
    )


def test_it_is_said_where_the_models_disagree(tmp_path):
    def answer(published):
        conclusions = Conclusions(Plan(tmp_path, "", ["axis"], []))
        conclusions.__dict__["outcomes"] = [
            outcome("round", h_mean=400, h_renewal=400, h_kunii_levenspiel=300),
            outcome("flat", h_mean=380, h_renewal=380, h_kunii_levenspiel=published),
        ]
        return " ".join(conclusions.details)

    assert "renewal favours round; kunii-levenspiel favours flat (beyond the scatter)" in answer(320)
    assert "favours flat (though not for certain)" in answer(301)
    assert "All 2 models agree on the winner by mean h" in answer(280)


@pytest.mark.parametrize(("values", "line"), [((0.1, 0.2), "-"), (("circle", "lens"), "None")])
def test_only_numbers_are_joined_by_lines(values, line):
    outcomes = [outcome(str(value), value, h_mean=400) for value in values]
    with style.drawing():
        (axes,) = plots.along_axis(outcomes, "axis", [H]).figure.axes
    assert axes.containers[0].lines[0].get_linestyle() == line


def test_a_sketch_shows_a_tube_on_a_periodic_side_whole_at_both_sides():
    with style.drawing():
        data = plots.sketches({"bank": bedflux.load_case("hot-exchanger")}).data
    assert len(set(data["outline"])) == 8 + 2
    assert (min(data["x"]), max(data["x"])) == pytest.approx((-0.0625, 0.0625))


@pytest.mark.parametrize(
    ("text", "words"), [("", "Grid convergence of mean h"), ("[set]\ntubes = []", "No run has tubes")]
)
def test_the_report_of_a_grid_study(write_study, make_up_flows, command, tmp_path, text, words):
    assert len(make_up_flows(write_study(text), grid_study=True)) == 3
    assert command("sweep", tmp_path / "out", "--collect")[0] == 0
    assert words in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_sketch_shows_the_shadow_of_an_stl_body(tmp_path):
    import pyvista

    pyvista.Box((-10, 20, 40, 60, -5, 5), quads=False).save(tmp_path / "block.stl")
    body = {"file": str(tmp_path / "block.stl"), "unit": "mm"}
    case = bedflux.load_case("bed-2d", {"vessel.depth": 0.03, "bodies.0": body})
    with style.drawing():
        (axes,) = plots.sketches({"block": case}).figure.axes
    assert axes.collections[-1].get_datalim(axes.transData).extents == pytest.approx([-10, 40, 20, 60])
