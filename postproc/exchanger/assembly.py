"""Puts an exchanger together from a case and a source of h, and solves it."""

import math

import shapely
from shapely.ops import polylabel

from bedflux.cases import Case
from bedflux.cases.errors import InputError
from bedflux.cases.reading.units import format_length
from bedflux.cases.schema.exchanger import AUTO
from bedflux.postproc.estimates.rig import mixture, rough_velocities
from bedflux.postproc.exchanger import limits, sources
from bedflux.postproc.exchanger.balance import Balance, OutOfReachError, Solution
from bedflux.postproc.exchanger.bank import TubeBank
from bedflux.postproc.exchanger.circuit import Circuit
from bedflux.postproc.exchanger.hot_spot import hot_spot
from bedflux.postproc.exchanger.outside import BedSide
from bedflux.postproc.exchanger.plant import FluidizingGas, Plant
from bedflux.postproc.exchanger.strength import allowable_at, beyond_table, stress_per_pressure
from bedflux.postproc.exchanger.tube.inside import TubeFlow
from bedflux.postproc.exchanger.tube.properties import fluid_of, inlet_state
from bedflux.postproc.exchanger.tube.wall import Wall

_THINNEST, _THICKEST = 0.04, 0.8  # a chosen wall, in radii of the largest circle within the outline
_SPARE = 2e-3  # the most by which a chosen wall's stress stays below the allowable one


def check_exchanger(case: Case) -> None:
    """Refuse what no h can mend, without solving: the tubes, the wall, the inlet, a duty beyond reach."""
    bank = TubeBank.of(case)
    side = sources.from_known_value(bank, 1.0, []).side
    limits.check(bank.table, _assemble(bank, side, 0.0, _first_thickness(bank)))


def balance_temperatures(case: Case) -> tuple[float, float]:
    """The solids' mean temperature and the tubes' mean outer one [K], with the h of correlations.

    That h and the gas are those at `gas.temperature`. Raises InputError for an exchanger that cannot work.
    """
    bank, velocities = TubeBank.of(case), rough_velocities(case)
    side = sources.from_case(bank, velocities).side
    _, solution = solve(bank, side, velocities[0], tolerance=1e-5)
    return solution.solids_mean_temperature, solution.outer_wall_mean_temperature


def solve(
    bank: TubeBank, side: BedSide, velocity: float, tolerance: float = 1e-8
) -> tuple[Balance, Solution]:
    """The exchanger under this h and superficial velocity, with its wall chosen if the case asks for that."""
    if bank.table.wall_thickness == AUTO:
        return _with_least_wall(bank, side, velocity, tolerance)
    balance = _assemble(bank, side, velocity, _first_thickness(bank))
    return balance, _solved(bank, balance, None, tolerance)


def _with_least_wall(
    bank: TubeBank, side: BedSide, velocity: float, tolerance: float
) -> tuple[Balance, Solution]:
    """A thicker wall is hotter, and so may bear less. The secant method on logarithms starts too thin."""
    table, thickness, (thinnest, thickest) = bank.table, _first_thickness(bank), _thickness_range(bank)
    assert table.allowable_stress is not None
    solution, before, held = None, None, None
    slope, retries = -2.0, 2
    for _ in range(25):
        try:
            balance = _assemble(bank, side, velocity, thickness)
            solution = _solved(bank, balance, solution, tolerance)
        except InputError as error:
            if not (before and retries):
                raise InputError(
                    f'with a wall of about {format_length(thickness)} ("{AUTO}"), {error}'
                ) from None
            thickness, retries = (before[0] + thickness) / 2, retries - 1  # the step may have gone too far
            continue
        metal, stress = hot_spot(balance.circuit, solution).hottest, wall_stress(bank, thickness)
        excess = math.log(max(stress, 1.0) / allowable_at(table.allowable_stress, metal))
        if excess <= 0 and (held is None or thickness < held[0].circuit.wall.thickness):
            held = balance, solution, metal
        if -_SPARE < excess <= 0 or thickness == (thinnest if excess <= 0 else thickest):
            break
        if before and thickness != before[0]:
            slope = min((excess - before[1]) / math.log(thickness / before[0]), -0.2)
        before, step = (thickness, excess), -(excess + _SPARE / 2) / slope
        thickness = min(max(thickness * math.exp(min(max(step, -0.7), 0.7)), thinnest), thickest)
    if held is None:
        raise InputError(
            f'exchanger.wall_thickness = "{AUTO}": no wall holds. One of {format_length(thickness)} still '
            f"bears {stress / 1e6:.3g} MPa at {limits.kelvin(metal)}, above exchanger.allowable_stress. "
            "Take a stronger metal or a smaller or rounder tube, or keep the metal cooler."
        )
    if unknown := beyond_table(table, held[2]):
        raise InputError(f'exchanger.wall_thickness = "{AUTO}" cannot be found. {unknown}')
    return held[:2]


def wall_stress(bank: TubeBank, thickness: float) -> float:
    """[Pa] where the pressure is highest, at the inlet."""
    return _load(bank) * stress_per_pressure(bank.section.outline, thickness)


def _load(bank: TubeBank) -> float:
    return abs(bank.table.pressure - bank.case.gas.pressure)


def _thickness_range(bank: TubeBank) -> tuple[float, float]:
    region = shapely.Polygon(bank.section.outline.points)
    radius = region.exterior.distance(polylabel(region, 1e-3 * region.length))
    return _THINNEST * radius, _THICKEST * radius


def _first_thickness(bank: TubeBank) -> float:
    """The case's, or else one that is no thicker than needed: a round tube's at the highest stress."""
    table = bank.table
    if not isinstance(table.wall_thickness, str):
        return table.wall_thickness
    assert table.allowable_stress is not None
    share = _load(bank) / (2 * allowable_at(table.allowable_stress, 0.0) + _load(bank))
    thinnest, thickest = _thickness_range(bank)
    return min(max(share * bank.section.hydraulic_diameter, thinnest), thickest)


def _assemble(bank: TubeBank, side: BedSide, velocity: float, thickness: float) -> Balance:
    case, table, plant = bank.case, bank.table, Plant.of(bank, bank.table)
    wall = Wall.inside(side.tube.outline - side.tube.center, thickness, table.wall_conductivity)
    fluid = fluid_of(table)
    flow = TubeFlow(
        fluid,
        wall.hydraulic_diameter,
        table.mass_flow / (table.circuits * wall.bore_area),
        table.roughness,
        table.dryout_quality,
        table.inside_coefficient,
        bend_radius=max(plant.pitches[0] / 2, bank.section.hydraulic_diameter),
    )
    bed = table.solids_inlet_temperature or case.gas.temperature
    return Balance(
        circuit=Circuit(flow, wall, side, table.fouling, inlet_state(table, fluid), bed),
        plant=plant,
        gas=FluidizingGas(case.gas, table, velocity),
        solids_capacity=table.solids_flow and table.solids_flow * mixture(case).heat_capacity,
        compartments=table.compartments or 1,
        gas_cools_solids=bool(table.solids_flow and table.gas_inlet_temperature),
    )


def _solved(bank: TubeBank, balance: Balance, near: Solution | None, tolerance: float) -> Solution:
    table = bank.table
    limits.check(table, balance)
    try:
        if table.duty:
            solution = balance.sized(table.duty, near, tolerance)
        else:
            solution = balance.rated(table.circuit_length or 0.0, near, tolerance)
    except OutOfReachError as error:
        raise limits.out_of_reach(table, balance, error.best) from None
    if fault := limits.fault(table, balance.circuit, solution):
        raise InputError(fault)
    return solution
