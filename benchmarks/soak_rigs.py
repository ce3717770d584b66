"""What the soak adds to a plain bed: the vessels, surfaces, gas supplies and materials of real rigs."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from bedflux.cases import Case
from bedflux.cases.errors import InputError
from bedflux.cases.reading.units import GRAVITY
from bedflux.solver.setup.fluidization import fluidization


def built_up(case: Case, seed: int, folder: Path) -> Case:
    """Each feature comes with some chance, and is left out where this case has no room for it."""
    random, (width, height, _) = np.random.default_rng([seed, 1]), case.vessel.size
    flow, time = fluidization(case), (case.bed.height / GRAVITY) ** 0.5
    is_3d, uniform = case.dimensions == 3, random.uniform
    taper = "vessel.top_diameter" if case.vessel.shape == "cylinder" else "vessel.top_width"
    orifice = {"diameter" if is_3d else "width": uniform(0.03, 0.15) * width}
    jet = orifice | {
        "center": uniform(-0.3, 0.3) * width,
        "velocity": min(uniform(2, 40) * flow.minimum_velocity, 60),
    }
    rod = {"diameter": uniform(0.2, 0.3) * width}
    features: list[tuple[float, dict[str, Any]]] = [
        (0.3, {taper: uniform(0.7, 1.8) * width}),
        (0.25 * is_3d, {"vessel": {"file": _bulging_vessel(folder, width, height), "unit": "m"}}),
        (0.3 * is_3d, {"tubes": [rod | {"axis": "x", "center": [0, uniform(0.3, 0.8) * case.bed.height]}]}),
        (0.3 * is_3d, {"tubes": [rod | {"axis": "y", "center": [uniform(-0.1, 0.1) * width, 0]}]}),
        (0.3, {"vessel.heated": True}),
        (0.5, {"vessel.cross_flow": random.choice([0.1, -0.02, 0.0]).item() or "free"}),
        (0.3, {"jets": [jet]}),
        (0.2, {"inlet.ramp_time": uniform(1, 9) * time, "inlet.ramp_from": uniform(0, 1.5)}),
        (
            0.3,
            {
                "inlet.pulse_frequency": uniform(0.1, 1) / time,
                "inlet.pulse_amplitude": min(uniform(0.2, 1.3), 1),
                "inlet.pulse_shape": str(random.choice(["sine", "square"])),
            },
        ),
        (0.3, {"bed.gas_expansion": True}),
        (0.2, {"gas.composition": {"nitrogen": 0.6, str(random.choice(["helium", "CO2"])): 0.4}}),
        (0.4, {"model.drag": str(random.choice(["wen-yu", "di-felice", "beetstra"]))}),
        (0.2, {"inlet.mass_flow": flow.superficial_velocity * case.gas.density * case.vessel.cross_section}),
        (0.2, {"bed.mass": 0.3 * case.solids[0].density * case.vessel.volume_below(case.bed.height)}),
    ]
    return with_streams(_drawn(case, features, random), seed)


def with_streams(case: Case, seed: int) -> Case:
    """Temperatures, a driven tube, a feed, a weir and a baffle, likewise."""
    random, (width, _, _), fill = np.random.default_rng([seed, 2]), case.vessel.size, case.bed.height
    uniform, usual = random.uniform, case.gas.temperature
    held = case.bed.solids_fraction * case.solids[0].density * float(case.vessel.volume_below(fill))
    feed = {
        "center": [uniform(-0.3, 0.3) * width, uniform(0.1, 1.6) * fill],
        "mass_flow": held / uniform(10, 200) / (fill / GRAVITY) ** 0.5 / 2,
        "temperature": uniform(0.8, 1.5) * usual,
    }
    drives = [
        {"surface_temperature": uniform(0.8, 1.5) * usual},
        {"power": uniform(-1, 1) * 100 * held},
        {"fluid_temperature": uniform(0.8, 1.5) * usual, "inner_coefficient": 10 ** uniform(2, 5)},
    ]
    table, drive = "bundles" if case.bundles else "tubes", drives[random.integers(3)]
    baffle = {"x": uniform(-0.3, 0.3) * width, "bottom": max(uniform(-0.5, 0.5), 0) * fill}
    features: list[tuple[float, dict[str, Any]]] = [
        (0.5, {"energy.gas_inlet_temperature": uniform(0.8, 1.5) * usual}),
        (0.8 * bool(getattr(case, table)), {f"{table}.0.{name}": value for name, value in drive.items()}),
        (0.4, {"feeds": [feed]}),
        (
            0.4,
            {
                "overflows": [
                    {"side": str(random.choice(["left", "right"])), "height": uniform(0.8, 1.4) * fill}
                ]
            },
        ),
        (0.3, {"baffles": [baffle | {"top": uniform(0.7, 1.5) * fill}]}),
    ]
    return _drawn(case, features, random)


def _drawn(case: Case, features: list[tuple[float, dict[str, Any]]], random: np.random.Generator) -> Case:
    for chance, keys in features:
        if random.uniform() < chance:
            with suppress(InputError):
                case = case.with_overrides(keys)
    return case


def _bulging_vessel(folder: Path, width: float, height: float, sides: int = 24) -> str:
    """An STL file of a round wall, open at both ends, that widens and narrows again."""
    radii, angles = width * np.array([0.5, 0.7, 0.55]), np.arange(sides) * 2 * np.pi / sides
    points = [
        (radius * np.cos(angle), y, radius * np.sin(angle))
        for radius, y in zip(radii, height * np.array([0, 0.4, 1]), strict=True)
        for angle in angles
    ]
    triangles = []
    for ring, side in np.ndindex(2, sides):
        here, following = ring * sides + side, ring * sides + (side + 1) % sides
        triangles += [(here, here + sides, following), (following, here + sides, following + sides)]
    path = folder / "vessel.stl"
    meshio.write_points_cells(path, np.array(points), [("triangle", np.array(triangles))], binary=True)
    return str(path)
