"""docs/validation.md and its plots, from the runs' committed tables."""

import csv
from typing import Any

import fit
import jinja2
import mueller
import numpy as np
import pictures
from records import Mean
from runs import FINNED, FINNED_FLOWS, HERE, MEASUREMENTS, RUNS
from tables import changes_since, read_tables
from trends import MODELS, level_rows, mean_h, trend_rows

from bedflux.cases.reading.units import GRAVITY
from bedflux.cases.schema.heat_transfer import RECOMMENDED_MODEL
from bedflux.postproc.heat import band
from bedflux.solver.setup.fluidization import fluidization

PAGE = HERE.parents[1] / "docs" / "validation.md"


def change(new: Mean, old: Mean) -> Mean:
    """In per cent."""
    ratio = new[0] / old[0]
    return 100 * (ratio - 1), 100 * ratio * float(np.hypot(new[1] / new[0], old[1] / old[0]))


def _measured_sets(tables: fit.Tables) -> dict[str, Any]:
    ours, left_out = fit.predicted(tables), fit.left_out(tables)
    columns = {
        f"`{RECOMMENDED_MODEL}`": ours,
        "the same, fitted without the laboratory": left_out,
        **{f"`{model}`": fit.of_model(tables, model) for model in (*MODELS[1:], "sliding-packet", "renewal")},
        "Thanheiser's correlation": fit.of_correlation(tables, "thanheiser"),
    }
    errors, on_powder = np.log(left_out / fit.MEASURED), fit.ratio_errors(left_out, fit.POWDER_PAIRS)
    fitted, factors = fit.fit_all(tables)
    return {
        "sets": {source: int(np.sum(source == fit.SOURCES)) for source in fit.SETS},
        "errors": {name: fit.mean_errors(h) for name, h in columns.items()},
        "pairs": {name: len(pairs) for name, pairs in fit.EFFECTS.items()},
        "effects": {name: fit.effects(h) for name, h in ({"measured": fit.MEASURED} | columns).items()},
        "bundle_pairs": len(fit.BUNDLE_PAIRS) // 2,
        "ratio_errors": {name: fit.ratio_errors(h, fit.BUNDLE_PAIRS).mean() for name, h in columns.items()},
        "constants": [(name, value, fitted[name], factors[name]) for name, value in fit.SHIPPED.items()],
        "bands": [
            (label, fit.nine_in_ten(found), used, np.mean(np.abs(found) <= used))
            for label, found, used in (
                ("h", errors, band.MODEL_ERROR),
                (
                    "h, with one other point on the powder as the reference",
                    on_powder,
                    band.ERROR_WITH_REFERENCE,
                ),
                (
                    "the ratio between two bundles",
                    fit.ratio_errors(left_out, fit.BUNDLE_PAIRS),
                    band.RATIO_ERROR,
                ),
            )
        ],
        "points": MEASUREMENTS,
        "finned": list(
            zip(
                FINNED,
                fit.predicted_finned(tables),
                fit.predicted_finned(tables, fit.SHIPPED | {"fin_shelter": 0}),
                strict=True,
            )
        ),
    }


def _expansions(tables: fit.Tables, name: str) -> tuple[float, float]:
    """In per cent of the height at U_mf: the run's, and that of Souza-Santos (2010), eq. 14.8."""
    case, table = RUNS[name].case(), tables[name]
    settled = case.bed.height * case.bed.solids_fraction / case.bed.packing_limit
    solids, onset = case.solids[0], fluidization(case).minimum_velocity
    published = 14.314 * (table["velocity"] - onset) ** 0.738 * solids.diameter**1.006 * solids.density**0.376
    return 100 * (table["bed_height"][0] / 1e3 / settled - 1), 100 * published / (
        case.gas.density**0.126 * onset**0.937
    )


def _by_bubbles(name: str, bubble: float) -> float:
    """The expansion in per cent, by group A bubbles of this size [m] (Kunii and Levenspiel, eq. 6.11)."""
    case = RUNS[name].case()
    flow = fluidization(case)
    excess = flow.superficial_velocity - flow.minimum_velocity
    stream = 1.55 * (excess + 14.1 * (bubble + 0.005)) * case.vessel.size[0] ** 0.32
    share = excess / (stream + 0.711 * (GRAVITY * bubble) ** 0.5)
    return float(100 * share / (1 - share))


def _interval(mean: Mean, digits: int = 0, sign: str = "") -> str:
    value = _signed(mean[0], digits, sign)
    if not np.isfinite(mean[1]):
        return f"{value}, too short for an interval"
    return f"{value} ± {max(mean[1], 10.0**-digits):.{digits}f}"


def _signed(value: float, digits: int = 0, sign: str = "+") -> str:
    return f"{round(value, digits) + 0.0:{sign}.{digits}f}".replace("-", "−")


def page_text(tables: fit.Tables) -> str:
    with (HERE / "kim_bubbles.csv").open(encoding="utf-8") as file:
        bubbles = list(csv.DictReader(file))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE),
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    environment.filters |= {"interval": _interval, "over": change, "signed": _signed}
    environment.globals["h"] = lambda run, model=MODELS[0], place="all": mean_h(tables[run], model, place)
    environment.globals["expansions"] = lambda run: _expansions(tables, run)
    environment.globals["by_bubbles"] = _by_bubbles
    plant = RUNS["industrial"].case()
    return environment.get_template("page.md.j2").render(
        _measured_sets(tables),
        tables=tables,
        models=MODELS,
        stale={name: changes for name, table in tables.items() if (changes := changes_since(name, table))},
        plant_band=band.band(
            *mean_h(tables["industrial"], RECOMMENDED_MODEL),
            plant,
            tables["industrial"]["velocity"] / fluidization(plant).minimum_velocity,
        ),
        drift=max(table.get("drift", 0) for name, table in tables.items() if name not in FINNED_FLOWS),
        mirrored=np.sum([tables[point.run]["mirrored"] for point in MEASUREMENTS if point.pitch], axis=0),
        kim_bubbles=bubbles,
        trends=trend_rows(tables),
        levels=level_rows(tables),
        mueller={
            name: mueller.errors(table["profiles"]) for name, table in tables.items() if "profiles" in table
        },
    )


def write_page() -> None:
    tables = read_tables()
    pictures.draw_all(tables, PAGE.parent / "images")
    PAGE.write_text(page_text(tables), encoding="utf-8")
