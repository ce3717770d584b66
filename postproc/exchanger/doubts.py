"""What is doubtful about a solved exchanger: its temperatures, its fluid, and the laws inside its tubes."""

from collections.abc import Iterator

import ht
import numpy as np

from bedflux.cases import Case
from bedflux.cases.findings import Finding, caution, note
from bedflux.cases.reading.units import GRAVITY
from bedflux.cases.schema.exchanger import Exchanger
from bedflux.postproc.exchanger.balance import Balance, Solution
from bedflux.postproc.exchanger.circuit import Station
from bedflux.postproc.exchanger.limits import SLOWER, kelvin, source_key, speed
from bedflux.postproc.exchanger.plant import AMBIENT
from bedflux.postproc.exchanger.tube.inside import LAMINAR_BELOW, TURBULENT_ABOVE, TubeFlow
from bedflux.postproc.exchanger.tube.properties import Fluid
from bedflux.postproc.number_text import watts

_PRANDTL_RANGE, _HIGHEST_REYNOLDS = (0.5, 2000), 5e6  # of Gnielinski's law
_FAST = 0.1  # of `speed`
_STRATIFIED = 0.05  # Liu and Winterton's Froude number
_MAY_DRY = 0.3  # quality
_NEAR_CRISIS = 0.3  # of the critical flux of pool boiling, which a flow with vapour in it falls well short of
_FAR_FROM_CASE = 0.05  # of the absolute temperature
_NOTABLE = 0.03  # of the duty
_PINCHED = 0.005  # of the difference between the two inlet temperatures


def doubts_about(case: Case, table: Exchanger, balance: Balance, solution: Solution) -> list[Finding]:
    flow, stations = balance.circuit.flow, solution.stations
    return [
        *_temperatures(case, table, balance, solution),
        *_fluid(table, flow, stations),
        *([] if table.inside_coefficient else [*_one_phase(flow, stations), *_two_phases(flow, stations)]),
    ]


def _temperatures(case: Case, table: Exchanger, balance: Balance, solution: Solution) -> Iterator[Finding]:
    source, inlet = balance.circuit.source_temperature, balance.circuit.inlet.temperature
    approach = balance.approach(solution)
    closest = abs(approach * (source - inlet))
    if balance.direction < 0:
        yield note(
            "fluid-heats-bed",
            f"The fluid enters at {kelvin(inlet)}, hotter than the {kelvin(source)} of "
            f"{source_key(table)}. It heats the bed, and the duty is the heat that it gives off.",
        )
    if approach < -_PINCHED:
        yield caution(
            "temperatures-cross",
            "The temperatures cross: along part of the circuit the heat flows the other way, across up "
            f"to {closest:.1f} K. The duty is the net heat. Shorten the circuits.",
        )
    elif approach < _PINCHED:
        yield caution(
            "pinch",
            f"The fluid comes within {closest:.2g} K of the bed's temperature. At this pinch the "
            "flows limit the duty, and part of the tube passes next to no heat.",
        )
    mean = solution.solids_mean_temperature
    if abs(mean / case.gas.temperature - 1) > _FAR_FROM_CASE and not table.outside_coefficient:
        yield caution(
            "bed-temperature-differs",
            f"The bed's mean temperature is {kelvin(mean)}, but h is that of gas.temperature = "
            f"{kelvin(case.gas.temperature)}. "
            'Set gas.temperature = "exchanger", and find h again.',
        )
    if vapour := balance.gas.condensed_at_inlet:
        yield caution(
            "latent-heat-left-out",
            f"The fluidizing gas's {vapour} would be liquid at "
            f"{kelvin(table.gas_inlet_temperature or AMBIENT)}. gas_heat_loss counts it as vapour from "
            "there, and leaves out its latent heat; blower_power takes it as a cold gas. Give "
            "exchanger.gas_inlet_temperature above its dew point.",
        )
    uncounted = table.solids_flow and not balance.gas_cools_solids
    if uncounted and abs(solution.gas_heat_loss) > _NOTABLE * solution.duty:
        yield caution(
            "gas-loss-not-counted",
            f"The fluidizing gas takes {watts(solution.gas_heat_loss)} if it enters at 20 °C, and this "
            "is not taken from the solids. Give exchanger.gas_inlet_temperature to count it.",
        )


def _fluid(table: Exchanger, flow: TubeFlow, stations: list[Station]) -> Iterator[Finding]:
    fluid, inlet, outlet = flow.fluid, stations[0].fluid, stations[-1].fluid
    if inlet.quality is not None and table.inlet_quality is None:
        yield note(
            "inlet-in-glide",
            f"The fluid enters wet, between its bubble and dew points. Its quality of {inlet.quality:.2f} is "
            "taken as linear in the temperature. If you know it, give exchanger.inlet_quality.",
        )
    if inlet.quality is None and (saturation := fluid.saturation(inlet.pressure)):
        boiling, liquid = saturation.liquid.temperature, inlet.enthalpy <= saturation.liquid.enthalpy
        if abs(inlet.temperature - boiling) < 1 or (liquid and str(table.fluid).lower() == "steam"):
            yield caution(
                "inlet-near-saturation",
                f"The fluid enters as {'liquid' if liquid else 'vapour'}, since it boils at "
                f"{kelvin(boiling)} under exchanger.pressure. For a saturated inlet, give "
                "exchanger.inlet_quality.",
            )
    bulk, surface = np.transpose([(each.fluid.temperature, each.wetted_surface) for each in stations])
    if beyond := _beyond_range(fluid, bulk):
        yield caution("fluid-beyond-range", f"The fluid {beyond}")
    if beyond := _beyond_range(fluid, surface):
        yield caution("wall-beyond-fluid-range", f"The bore's surface {beyond}")
    if any(fluid.flashes(each.wetted_surface, each.fluid.pressure) for each in stations):
        yield caution(
            "boils-on-wall",
            f"{fluid.name} would boil on the wall, which is not modelled. Raise exchanger.pressure.",
        )
    if fluid.may_flash_unseen(hottest := max(*bulk, *surface), outlet.pressure):
        yield caution(
            "boiling-not-checked",
            f"Boiling cannot be checked, since CoolProp has no vapour pressure of {fluid.name}. It is rated "
            f"as a liquid. Make sure from its data sheet that it stays one at {kelvin(hottest)} and "
            f"{outlet.pressure:.4g} Pa.",
        )
    if outlet.pressure <= 0:
        yield caution(
            "pressure-used-up",
            f"The pressure drop of {inlet.pressure - outlet.pressure:.4g} Pa exceeds exchanger.pressure. "
            f"{SLOWER}",
        )
    if fluid.compressible and speed(flow, stations) > _FAST:
        fastest = flow.mass_flux / min(each.fluid.density for each in stations)
        yield caution(
            "fast-fluid",
            f"The fluid reaches {fastest:.0f} m/s, a notable share of its speed of sound. Its kinetic "
            f"energy is left out, and the pressure drop is too low. {SLOWER}",
        )


def _one_phase(flow: TubeFlow, stations: list[Station]) -> Iterator[Finding]:
    fluid, dry = flow.fluid, [each for each in stations if each.fluid.quality is None]
    if not dry:
        return
    reynolds = [flow.reynolds(each.fluid) for each in dry]
    if min(reynolds) < LAMINAR_BELOW:
        yield caution(
            "laminar-flow",
            f"The flow in the tubes is laminar (Re down to {min(reynolds):.0f}). The inside coefficient "
            "is that of developed flow in a round tube; inlets, bends and buoyancy can raise it "
            "severalfold.",
        )
    elif min(reynolds) < TURBULENT_ABOVE:
        yield caution(
            "laminar-flow",
            f"The flow in the tubes is between laminar and turbulent (Re down to {min(reynolds):.0f}), "
            "where the inside coefficient and the pressure drop are interpolated. Use fewer circuits.",
        )
    if max(reynolds) > _HIGHEST_REYNOLDS:
        yield caution(
            "inside-law-range",
            f"Re in the tubes reaches {max(reynolds):.3g}, above the {_HIGHEST_REYNOLDS:g} of "
            "Gnielinski's law.",
        )
    low, high = _PRANDTL_RANGE
    turbulent = (each.fluid for each, number in zip(dry, reynolds, strict=True) if number > LAMINAR_BELOW)
    if prandtl := next((each.prandtl for each in turbulent if not low <= each.prandtl <= high), None):
        yield caution(
            "inside-law-range",
            f"The fluid's Prandtl number of {prandtl:.3g} is outside the {low} to {high} of Gnielinski's "
            "law. Give exchanger.inside_coefficient.",
        )
    for each in (each for each in dry if each.fluid.pressure > fluid.critical_pressure):
        densities = each.fluid.density, fluid.at(each.wetted_surface, each.fluid.pressure).density
        if min(densities) < fluid.critical_density < max(densities):
            yield caution(
                "pseudo-critical",
                "The fluid passes its pseudo-critical point between the bulk and the wall. The inside "
                "coefficient is uncertain there: buoyancy can impair it, and make the wall hotter than "
                "given.",
            )
            break


def _two_phases(flow: TubeFlow, stations: list[Station]) -> Iterator[Finding]:
    fluid, wet = flow.fluid, [each for each in stations if each.fluid.quality is not None]
    saturation = fluid.saturation(wet[0].fluid.pressure) if wet else None
    if (
        saturation
        and (flow.mass_flux / saturation.liquid.density) ** 2 < _STRATIFIED * GRAVITY * flow.diameter
    ):
        yield caution(
            "stratified-flow",
            f"At {flow.mass_flux:.3g} kg/(m² s) the liquid and the vapour stratify in a horizontal tube, "
            "which the inside coefficient leaves out. In boiling, the tube's top is hotter than given.",
        )
    boiling = [each.fluid.quality or 0.0 for each in wet if each.bed > each.fluid.temperature]
    if max(boiling, default=0.0) > min(_MAY_DRY, flow.dryout_quality):
        yield caution(
            "dryout",
            "The fluid boils to a quality at which the wall may dry out. That is assumed to happen at "
            f"exchanger.dryout_quality = {flow.dryout_quality:g}: vary it, since the wall's temperature "
            "depends on it.",
        )
    if (share := max(_share_of_critical_flux(flow, each) for each in stations)) > _NEAR_CRISIS:
        yield caution(
            "near-critical-flux",
            f"The heat flux into the boiling fluid reaches {100 * share:.0f} % of the critical flux of "
            "pool boiling. A film of vapour may form, which is not modelled, and overheat the wall.",
        )


def _share_of_critical_flux(flow: TubeFlow, station: Station) -> float:
    """The heat flux over Zuber's (1958), where a wetted wall boils; else 0."""
    state = station.fluid
    saturation = flow.fluid.saturation(state.pressure)
    if saturation is None or station.wetted_surface <= saturation.liquid.temperature:
        return 0.0
    liquid, vapour = saturation
    tension = flow.fluid.surface_tension(state.pressure)
    if state.enthalpy >= vapour.enthalpy or not tension:
        return 0.0
    flux = flow.coefficient(state, station.wetted_surface) * (station.wetted_surface - state.temperature)
    return flux / ht.Zuber(
        tension, vapour.enthalpy - liquid.enthalpy, liquid.density, vapour.density, K=0.131
    )


def _beyond_range(fluid: Fluid, temperatures: np.ndarray) -> str:
    hot = temperatures.max() > fluid.hottest
    if not (hot or temperatures.min() < fluid.coldest - 1e-2):
        return ""
    return (
        f"reaches {kelvin(temperatures.max() if hot else temperatures.min())}, outside the "
        f"{kelvin(fluid.coldest)} to {kelvin(fluid.hottest)} over which CoolProp covers "
        f"{fluid.name}. The properties there are those at the end of that range."
        + " The fluid may decompose there." * bool(hot)
        + " The fluid may freeze there." * bool(temperatures.min() < fluid.usable[0])
    )
