"""The energy equations against exact solutions, and the accounts of heat and of solids that pass through."""

import numpy as np
import pytest
from scipy.stats import ncx2

from bedflux.cases.geometry.surfaces import wall_elements
from bedflux.kernels.energy import gunn_nusselt
from bedflux.solver.bed import Bed
from bedflux.solver.heat.materials import bed_conductivity

TUBE = {"diameter": 0.03, "center": [0, 0.05]}
STREAM = {
    "feeds": [{"center": [-0.04, 0.05], "mass_flow": 0.8, "temperature": 380}],
    "overflows": [{"side": "right", "height": 0.13}],
    "baffles": [{"x": 0.025, "bottom": 0.02, "top": 0.2}],
}


def gas_stream(case):
    """W/K."""
    return (
        case.inlet.superficial_velocity
        * case.vessel.cross_section
        * case.gas.density
        * case.gas.heat_capacity
    )


def at_centres(bed, axis):
    return (bed.mesh.lines[axis][1:] + bed.mesh.lines[axis][:-1]) / 2


@pytest.mark.parametrize(("voidage", "reynolds"), [(1, 0), (1, 100), (0.4, 0), (0.4, 30), (0.7, 1000)])
def test_the_nusselt_number_is_gunns(voidage, reynolds):
    root = 0.71 ** (1 / 3)
    published = (7 - 10 * voidage + 5 * voidage**2) * (1 + 0.7 * reynolds**0.2 * root) + (
        1.33 - 2.4 * voidage + 1.2 * voidage**2
    ) * reynolds**0.7 * root
    assert gunn_nusselt(voidage, reynolds, root) == pytest.approx(published, rel=1e-4)


def test_a_beds_conductivity_lies_between_its_phases():
    assert bed_conductivity(0.6, 0.026, 0.026) == pytest.approx(0.026)
    assert bed_conductivity(0.6, 0.026, 1.0) == pytest.approx(
        0.18, rel=0.1
    )  # glass beads in air, as measured
    smooth = [bed_conductivity(0.6, 1, ratio) for ratio in np.linspace(1.8, 2.1, 100)]  # across 0/0
    assert 0 <= np.diff(smooth).min() <= np.diff(smooth).max() < 0.02


@pytest.mark.parametrize("spacing", [0.004, 0.002])
def test_a_hot_front_passes_a_fixed_bed_as_schumann_found(small_case, glass, advance, spacing):
    beads = glass(diameter=0.003, heat_capacity=200, conductivity=1e-4)  # his bed does not conduct
    case = small_case(
        {
            "solids": [beads],
            "inlet.superficial_velocity": 0.8,
            "bed.solids_fraction": 0.6,
            "bed.packing_limit": 0.6,
        }
        | {"vessel.width": 0.016, "vessel.height": 0.14, "vessel.sides": "periodic", "grid.spacing": spacing}
        | {"energy.gas_inlet_temperature": 393.15, "energy.initial_temperature": 293.15}
    )
    bed, gas = Bed.from_case(case), case.gas
    advance(bed, 12.0)
    fields, y = {name: field.mean(axis=0) for name, field in bed.cell_fields().items()}, at_centres(bed, 1)
    inside = y < 0.09
    fraction = fields["solids_fraction"][inside].mean()
    reynolds, prandtl = (
        gas.density * 0.8 * 0.003 / gas.viscosity,
        gas.viscosity * gas.heat_capacity / gas.conductivity,
    )
    exchange = (
        6 * fraction * gunn_nusselt(1 - fraction, reynolds, prandtl ** (1 / 3)) * gas.conductivity / 0.003**2
    )
    delay = exchange * (12.0 - y * (1 - fraction) / 0.8) / (fraction * 2500 * 200)

    def units(height):
        return exchange * height / (gas.density * gas.heat_capacity * 0.8)

    # Schumann's integrals are Marcum's Q function. A cell's gas has the temperature with which it leaves.
    exact = {
        "solids_temperature": ncx2.cdf(2 * delay, 2, 2 * units(y)),
        "gas_temperature": ncx2.sf(2 * units(y + spacing / 2), 2, 2 * delay),
    }
    for name, share in exact.items():
        assert share[0] > 0.98 and share[inside][-1] < 0.02
        error = np.abs((fields[name] - 293.15) / 100 - share)[inside].max()
        assert error < 0.02


def test_a_still_bed_conducts(weightless_bed, glass, advance):
    changes = {"solids": [glass(density=50, heat_capacity=100)], "energy": {}, "gas.heat_capacity": 50}
    bed = weightless_bed([np.linspace(0, 0.1, 33), np.linspace(0, 0.1, 5)], changes=changes)
    case_limit, wave = 0.6, np.cos(2 * np.pi * bed.mesh.points()[:, 0] / 0.1)
    bed.flow.exact_fraction[:] = 0.5
    bed.energy.heat.phase_temperature[:] = 300 + 10 * wave
    bed.begin()
    advance(bed, 4.0)
    diffusivity = float(bed.energy.materials.diffusivity[0]) * 2500 / (2500 + 0.5 * 1.2 * 50)
    assert diffusivity == pytest.approx(0.18 / (case_limit * 5000), rel=0.15)
    amplitude = np.ptp(bed.cell_fields()["solids_temperature"]) / np.ptp(wave[bed.mesh.is_fluid])
    assert amplitude == pytest.approx(10 * np.exp(-diffusivity * (2 * np.pi / 0.1) ** 2 * 4), rel=0.01)


def time_constant(series, final):
    return -1 / np.polyfit(series["time"], np.log(np.abs(series["solids_temperature"] - final)), 1)[0]


def test_a_bubbling_bed_is_cooled_by_its_gas_like_a_mixed_tank(small_case, glass, advance):
    case = small_case({"solids": [glass(heat_capacity=100)], "energy.initial_temperature": 393.15})
    series = advance(Bed.from_case(case), 12.0)
    tank = series["solids_mass"][0] * 100 / gas_stream(case)
    assert time_constant(series, case.gas.temperature) == pytest.approx(tank, rel=0.05)


def test_a_bubbling_bed_is_heated_by_a_tube_like_a_mixed_tank(small_case, advance):
    case = small_case({"tubes": [TUBE | {"surface_temperature": 393.15}], "energy": {}})
    bed = Bed.from_case(case)
    bed.energy.tubes.hand(400 * wall_elements(case).area)
    series, tube, gas = advance(bed, 15.0), 400 * np.pi * 0.03, gas_stream(case)
    final = (tube * 393.15 + gas * case.gas.temperature) / (tube + gas)
    tank = series["solids_mass"][0] * 840 / (tube + gas)
    assert time_constant(series, final) == pytest.approx(tank, rel=0.05)


def test_a_powered_bundle_gives_its_power(small_case, advance):
    bundle = {"diameter": 0.02, "rows": 1, "columns": 2, "horizontal_pitch": 0.05, "lowest_row": 0.05}
    series = advance(Bed.from_case(small_case({"bundles": [bundle | {"power": 900}], "energy": {}})), 0.5)
    assert series["duty"][-1] == pytest.approx(-900, rel=1e-4)
    assert series["duty_0"][-1] == pytest.approx(-450, rel=1e-3)


@pytest.mark.parametrize("variant", ["2D", "classes", "3D", "expanding", "blown out"])
def test_heat_and_solids_are_conserved_and_make_no_new_extremes(small_case, glass, advance, variant):
    light = glass(name="light", diameter=200e-6, density=1500, heat_capacity=1500)
    changes = {
        "2D": {},
        "classes": {"solids": [glass(), light]},
        "3D": {"vessel.depth": 0.04, "grid.spacing": 0.01, "feeds.0.mass_flow": 0.03},
        "expanding": {"bed.gas_expansion": True, "jets": [{"width": 0.005, "velocity": 15.0}]},
        "blown out": {"outlet.solids": "leave", "inlet.superficial_velocity": 2.5},
    }[variant]
    energy = {"energy": {"initial_temperature": 330, "gas_inlet_temperature": 300}}
    case = small_case(STREAM | energy | {"tubes": [TUBE | {"surface_temperature": 290}]}).with_overrides(
        changes
    )
    bed = Bed.from_case(case)
    bed.energy.tubes.hand(400 * wall_elements(case).area)
    for end in np.linspace(0.1, 1.5, 15):
        series = advance(bed, end)
        temperatures = bed.energy.heat.phase_temperature[:, bed.mesh.is_fluid]
        assert 290 - 1e-3 < temperatures.min() < temperatures.max() < 380 + 1e-3
    assert series["energy_error"].max() < 1e-9
    assert series["solids_mass_error"].max() < 1e-12
    assert series["solids_outflow"][-1] > 0
    assert (series["solids_lost"][-1] > 0) == (variant == "blown out")

    # The temperatures themselves hold that heat, but for what waits in cells that have just emptied.
    heat, volume = bed.energy.heat, bed.mesh.held_volume(bed.mesh.is_fluid)
    shown = np.vstack([bed.flow.exact_fraction, heat.gas_held]) * heat.phase_temperature
    waiting = bed.energy.materials.capacity @ (heat.content - shown)[:, bed.mesh.is_fluid] @ volume
    assert abs(waiting) < 2e-3 * abs(series["duty"][-1]) * bed.time


def test_temperatures_leave_the_flow_alone(small_case, advance):
    plain, warm = (Bed.from_case(small_case(keys)) for keys in ({}, {"energy.gas_inlet_temperature": 400}))
    advance(plain, 0.3), advance(warm, 0.3)
    np.testing.assert_array_equal(
        plain.cell_fields()["solids_fraction"], warm.cell_fields()["solids_fraction"]
    )


@pytest.mark.parametrize("height", [0.05, 0.25])
def test_a_steady_bed_spills_what_it_is_fed_from_within_or_above(small_case, advance, height):
    bed = Bed.from_case(small_case(STREAM).with_overrides({"feeds.0.center": [-0.04, height]}))
    advance(bed, 12.0)
    bed.close_ledgers()
    # The inventory wanders by 0.25 kg, so over a minute chance moves the outflow by 0.7 %.
    assert advance(bed, 72.0)["solids_outflow"][-1] == pytest.approx(0.8, rel=0.03)


def test_no_solids_or_heat_pass_a_baffle(small_case, advance):
    bed = Bed.from_case(small_case({"baffles": [{"x": -0.01}], "energy": {}, "feeds": STREAM["feeds"]}))
    beyond = at_centres(bed, 0) > -0.01
    before = bed.cell_fields()["solids_fraction"][beyond].sum(dtype=float)
    advance(bed, 1.0)
    fields = bed.cell_fields()
    assert fields["solids_fraction"][beyond].sum(dtype=float) == pytest.approx(before, rel=1e-6)
    assert np.ptp(fields["solids_temperature"][beyond]) < 0.01 < np.ptp(fields["solids_temperature"])
