"""A plant's readings: pressure taps and the steam side (Energies 14, 5553, eqs. 14 and 16)."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bedflux.cases.errors import InputError
from bedflux.cases.findings import caution
from bedflux.cases.reading.readings import Readings
from bedflux.cases.reading.units import GRAVITY
from bedflux.postproc.lab import plots
from bedflux.postproc.lab.fits import Array
from bedflux.postproc.lab.reduction import Reduction, Row
from bedflux.postproc.lab.rig import Rig
from bedflux.postproc.lab.uncertainty import propagate

_STEAM_SIDE = (
    "steam_flow",
    "inlet_temperature",
    "outlet_temperature",
    "bed_temperature",
    "surface_temperature",
)
# Above the critical pressure nothing boils, however cold the inlet.
_DRY_PHASES = ("gas", "supercritical_gas", "supercritical", "supercritical_liquid")


def suspension_density(height: ArrayLike, pressure: ArrayLike) -> Array:
    """Density [kg/m³] between each tap and the next: the bed's weight is what the pressure loses."""
    return -np.diff(pressure) / (GRAVITY * np.diff(height))


def reduce_taps(readings: Readings, rig: Rig) -> Reduction:
    layers: list[Row] = []
    for name, run in readings.by_run():
        run = run.without_repeats("height")
        order = np.argsort(run["height"])
        height, pressure, rows = run["height"][order], run["pressure"][order], run.rows[order]
        if pressure[-1] >= pressure[0]:
            raise InputError(
                f"{run.path}: row {rows[-1]}, {run.headings['pressure']}: the pressure must fall with "
                "height, over two taps or more in each run."
            )
        for index, density in enumerate(suspension_density(height, pressure).tolist()):
            if not 0 <= density <= (rig.solids.density or np.inf):
                text = (
                    f"Rows {rows[index]} and {rows[index + 1]}, {run.headings['pressure']}, give the "
                    f"impossible density {density:.4g} kg/m³. A tap may be blocked."
                )
                readings.findings.append(caution("readings-doubtful", text))
            layers.append(
                {
                    "run": name,
                    "from_height": float(height[index]),
                    "to_height": float(height[index + 1]),
                    "suspension_density": density,
                    "voidage": 1 - density / rig.solids.density if rig.solids.density else None,
                }
            )
    return Reduction(
        "pressure taps", {"density": layers}, readings.findings, partial(plots.draw_density, layers)
    )


def mean_steam_heat_capacity(inlet: float, outlet: float, pressure: float) -> float:
    """The enthalpy rise over the temperature rise [J/(kg K)]; NaN if water boils on the way or may be wet."""
    from CoolProp.CoolProp import PhaseSI, PropsSI

    if PhaseSI("T", inlet, "P", pressure, "Water") not in _DRY_PHASES:
        return np.nan
    try:
        first, last = (PropsSI("H", "T", each, "P", pressure, "Water") for each in (inlet, outlet))
    except ValueError:
        return np.nan
    return float((last - first) / (outlet - inlet))


def _heat_capacity(at: dict[str, Array]) -> Array:
    """As given, or from the enthalpies, so that a thermometer's error counts with the c_p at its own end."""
    if "steam_heat_capacity" in at:
        return at["steam_heat_capacity"]
    states = (at[name].tolist() for name in ("inlet_temperature", "outlet_temperature", "steam_pressure"))
    return np.array(list(map(mean_steam_heat_capacity, *states)))


def steam_side_h(at: dict[str, Array]) -> Array:
    """h [W/(m² K)] from the bed to the tubes' outer wall. The paper prints the wall's difference reversed."""
    duty = at["steam_flow"] * _heat_capacity(at) * (at["outlet_temperature"] - at["inlet_temperature"])
    return duty / (at["area"] * (at["bed_temperature"] - at["surface_temperature"]))


def reduce_steam(readings: Readings, rig: Rig) -> Reduction:
    if rig.exchanger is None:
        raise InputError(f'{readings.path}: h needs the tubes\' surface. Use --set exchanger.area="150 m^2".')
    unheated = readings["outlet_temperature"] <= readings["inlet_temperature"]
    readings = readings.without(unheated, "outlet_temperature", "the steam must leave warmer than it enters")
    too_hot = readings["surface_temperature"] >= readings["bed_temperature"]
    readings = readings.without(too_hot, "surface_temperature", "the wall must be colder than the bed")
    names = (*_STEAM_SIDE, "steam_heat_capacity" if "steam_heat_capacity" in readings else "steam_pressure")
    capacity = _heat_capacity({name: readings[name] for name in names})
    wet = "at this steam_pressure it is not dry steam, so temperatures do not give the heat"
    readings = readings.without(np.isnan(capacity), "inlet_temperature", wet)
    capacity = capacity[~np.isnan(capacity)]

    values = {name: readings[name] for name in names}
    values["area"] = np.asarray(rig.exchanger.area)
    h, error = propagate(steam_side_h, values, rig.uncertainty.errors(values), rig.uncertainty.method)
    diameter, bed = rig.exchanger.tube_diameter, readings["bed_temperature"].tolist()
    rows: list[Row] = [
        {
            "run": str(readings.runs[index]) or str(index + 1),
            "h": each,
            "h_uncertainty": float(error[index]) or None,
            "nusselt": each * diameter / rig.gas.property_at("conductivity", bed[index])
            if diameter
            else None,
            "steam_heat_capacity": float(capacity[index]),
        }
        for index, each in enumerate(h.tolist())
    ]
    return Reduction("steam side", {"means": rows}, readings.findings, partial(plots.draw_h, [], rows))
