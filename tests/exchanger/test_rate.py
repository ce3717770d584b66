"""`bedflux rate` on results and on bare cases: where h comes from, and its band."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

import bedflux
from bedflux.api import rate
from bedflux.cases.formats.summary import write_summary
from bedflux.postproc.estimates import estimate
from bedflux.postproc.exchanger.rating import rate_case
from bedflux.postproc.radiation import lagging_face_coefficient, radiative_coefficient
from bedflux.postproc.tables import read_table

PROMISED = {
    "format_version", "duty", "circuit_length", "fluid_outlet_temperature", "solids_outlet_temperature",
    "outside_coefficient", "inside_coefficient", "overall_coefficient", "hottest_wall_temperature",
    "fluid_pressure_drop", "bundle_volume", "blower_power", "gas_heat_loss", "warnings",
}  # fmt: skip


@pytest.fixture(scope="module")
def result(hot_result):
    return hot_result(heat_transfer={"model": "kunii-levenspiel", "wall_temperature": 500})


def changed(result, folder, recommended, **entries):
    shutil.copytree(result.directory, folder)
    heat = {name: value for name, value in result.summary["heat_transfer"].items() if name != "recommended"}
    write_summary(folder, result.summary | {"heat_transfer": heat | recommended} | entries)
    return folder


def convection_in(rating, law=radiative_coefficient):
    profile = rating.profile
    radiation = law(873.15, profile["outer_wall_temperature"], 0.8, 0.8)
    return (profile["outside_coefficient"] - radiation).mean()


def test_the_recommended_model_is_rated_at_the_wall_that_results_whatever_the_run_assumed(hot_result):
    walls = {}, {"wall_temperature": 400}, {"wall_temperature": 800}
    found = [rate(hot_result(heat_transfer={"model": "recommended"} | each)) for each in walls]
    assert [each.outside_coefficient for each in found] == approx(
        [found[0].outside_coefficient] * 3, rel=0.02
    )


def test_the_runs_radiation_is_replaced_by_that_of_the_wall_that_results(result):
    heat, found = result.summary["heat_transfer"], rate(result)
    assert heat["h_radiation"] > 20
    assert convection_in(found) == approx(heat["overall"]["h_mean"] - heat["h_radiation"], rel=1e-9)
    assert (found.h_source, found.model) == ("result", "kunii-levenspiel")
    other = rate(result, {"heat_transfer.wall_temperature": 800})
    assert other.duty == found.duty
    assert "no effect on a rating" in " ".join(other.warnings)
    assert rate(result, {"heat_transfer.wall_emissivity": 0.2}).duty < 0.99 * found.duty


def test_the_band_is_the_recommended_models_and_nothing_is_written(result, tmp_path):
    h = result.summary["heat_transfer"]["models"]["renewal"]["h_mean"]
    best = {"model": "renewal", "h_mean": h, "h_low": 0.75 * h, "h_high": 1.25 * h, "in_range": False}
    folder = changed(result, tmp_path / "run", {"recommended": best}, warnings=["A doubt."], status="stopped")
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    found, switched = rate(folder), rate(folder, ["heat_transfer.model=renewal"])
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before

    band = found.recommended
    assert (band["model"], band["duty"], switched.model) == ("renewal", approx(switched.duty), "renewal")
    for end, factor in ("duty_low", 0.75), ("duty_high", 1.25):
        known = {"exchanger.outside_coefficient": factor * switched.outside_coefficient}
        assert band[end] == approx(rate(folder, known).duty, rel=5e-3)
    assert found.duty_low == min(found.duty, band["duty_low"])
    assert found.duty_high == max(found.duty, band["duty_high"])
    for doubt in "A doubt.", "not of the recommended model, renewal", "an earlier model", '"stopped"':
        assert doubt in " ".join(found.warnings)
    assert "A doubt." in switched.warnings


def test_a_result_from_before_the_recommended_model_is_sized_with_a_band(result, tmp_path):
    found = rate(changed(result, tmp_path / "run", {}), ["exchanger.duty=300 kW"])
    assert found.recommended is None
    assert found.duty_low < 0.95 * found.duty and found.duty_high > 1.05 * found.duty
    assert found.circuit_length_low < found.circuit_length < found.circuit_length_high
    assert "older than the recommended model" in " ".join(found.warnings)


def test_settings_alone_rate_a_result_without_an_exchanger(hot_result, command, tmp_path):
    bundle = {"shape": "ellipse", "width": 0.02, "height": 0.03, "layout": "staggered", "half_tubes": True}
    bundle |= {"rows": 2, "columns": 2, "horizontal_pitch": 0.05, "vertical_pitch": 0.04, "lowest_row": 0.05}
    folder = hot_result(exchanger=None, bundles=[bundle], vessel={"width": 0.1, "height": 0.3}).directory
    status, printed = command("rate", folder)
    assert (status, str(folder) in printed, "no [exchanger]" in printed) == (2, True, True)

    keys = "fluid=water", "pressure=100 bar", "inlet_temperature=80 °C", "mass_flow=3600 kg/h", "duty=0.2 MW"
    keys += "wall_thickness=2 mm", "wall_conductivity=30"
    settings = [word for key in keys for word in ("--set", f"exchanger.{key}")]
    files = "--plot", tmp_path / "a.svg", "--wall-plot", tmp_path / "b.png", "--profile", tmp_path / "c.csv"
    status, printed = command("rate", folder, *settings, *files, "--json")
    found = json.loads(printed)
    assert (status, PROMISED - found.keys(), found["duty"]) == (0, set(), approx(2e5))
    assert found["bundle_volume"] == approx(found["circuit_length"] * 0.05 * 0.04)
    profile = read_table(tmp_path / "c.csv")
    assert profile["fluid_temperature"][-1] == approx(found["fluid_outlet_temperature"])
    assert found["hottest_wall_temperature"] > profile["outer_wall_temperature"].max() + 1
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("a.svg", "b.png"))

    status, printed = command("rate", folder, *settings, "--set", "bundles.0.rows=3")
    assert (status, "bundles.0.rows cannot be changed" in printed) == (2, True)


def test_tubes_that_the_bed_hardly_reaches_are_warned_of(hot_result):
    def upper_row_in_gas(time, distance, elements):
        return {"solids_fraction": np.where(elements.position[:, 1] < 0.07, 0.5, 1e-4)}

    found = rate(hot_result(upper_row_in_gas), {"exchanger.fouling": 1e-3})
    assert "so unevenly" in " ".join(found.warnings)
    assert "-r1-" in found.hottest_wall_tube


def test_a_damaged_result_is_named(result, tmp_path):
    folder = changed(result, tmp_path / "run", {})
    (folder / "tubes.vtu").write_bytes((folder / "tubes.vtu").read_bytes()[:900])
    with pytest.raises(bedflux.InputError, match=r"run: tubes\.vtu is missing or damaged"):
        rate(folder)


def test_a_bare_case_takes_the_best_correlation_in_the_band_of_all(case_with):
    case = case_with()
    found = rate_case(case, 0.15, 0.03)
    h = {each.name: each.h for each in estimate(case, 0.15, 0.03).correlations if each.in_range}
    assert (found.model, convection_in(found, lagging_face_coefficient), found.warnings) == (
        "thanheiser",
        approx(h["thanheiser"]),
        [],
    )
    h.pop("zabrodsky-maximum", None)
    radiation = found.outside_coefficient - h["thanheiser"]
    low = min(min(h.values()) + radiation, 0.8 * found.outside_coefficient)
    high = max(max(h.values()) + radiation, 1.2 * found.outside_coefficient)
    ends = [rate_case(case_with(outside_coefficient=each), 0.15, 0.03).duty for each in (low, high)]
    assert found.duty_low <= ends[0] < found.duty < ends[1] <= found.duty_high
    alone = rate_case(case, 0.15, 0.03, band=False)
    assert alone.duty_low == alone.duty_high == found.duty


def test_the_shipped_exchanger(command):
    status, printed = command("rate", "hot-exchanger", "--set", "exchanger.circuit_length=14 m")
    assert (status, "CO2 cools the bed" in printed, "warning" in printed) == (0, True, False)
    assert "14 m, in each of 24" in printed


def test_no_library_speaks_after_the_rating():
    words = [sys.executable, "-m", "bedflux", "rate", "hot-exchanger", "--set", "exchanger.circuit_length=14"]
    assert subprocess.run(words, capture_output=True, text=True, check=True).stderr == ""


@pytest.mark.parametrize(
    ("flow", "inlet", "outlet", "bed", "h"), [(13.95, 750, 829, 918, 328), (47.42, 762, 853, 1094, 410)]
)
def test_the_industrial_reheater_needs_one_area_at_both_ends_of_its_range(flow, inlet, outlet, bed, h):
    """Energies 14, 5553, Tables 4 and 5. The pressure, the steel and the circuits are assumed.

    The paper gives no area. Its bundle may have 384 tubes (166 m²) or, as in `industrial-slice`, 768.
    """
    duty = flow * np.diff(PropsSI("H", "T", [inlet, outlet], "P", 4e6, "Water"))[0]
    keys = {"fluid": "steam", "pressure": 4e6, "inlet_temperature": inlet, "mass_flow": flow, "duty": duty}
    keys |= {"circuits": 192, "wall_thickness": 0.0071, "wall_conductivity": 25, "outside_coefficient": h}
    case = bedflux.load_case("industrial-slice", {"gas.temperature": bed, "exchanger": keys})
    found = rate_case(case, 0.21, 0.025)
    assert found.fluid_outlet_temperature == approx(outlet, abs=0.1)
    mean_difference = (outlet - inlet) / np.log((bed - inlet) / (bed - outlet))
    assert found.overall_coefficient * found.outer_area * mean_difference == approx(duty, rel=1e-3)
    assert found.outer_area == approx(147, rel=0.01)
