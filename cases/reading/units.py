"""Quantities as people type them ("197 µm", "20 °C", "1,5 mm"), turned into SI numbers."""

import math
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from bedflux.cases.cache import cached
from bedflux.cases.reading import unit_spellings

MAXIMUM_QUANTITY_LENGTH = 60
ATMOSPHERE = 101325.0  # Pa; gauge pressures count from it
GRAVITY = 9.81  # m/s²


class Kind(NamedTuple):
    """A kind of quantity: its name in messages, the unit of a bare number, and an example."""

    noun: str
    unit: str
    example: str


LENGTH = Kind("a length", "m", '"20 mm"')
AREA = Kind("an area", "m^2", '"150 m^2"')
TIME = Kind("a time", "s", '"5 s"')
FREQUENCY = Kind("a frequency", "Hz", '"2 Hz"')
VELOCITY = Kind("a velocity", "m/s", '"0.2 m/s"')
TEMPERATURE = Kind("a temperature", "K", '"20 degC"')
PRESSURE = Kind("an absolute pressure", "Pa", '"1.5 bar"')
PRESSURE_DIFFERENCE = Kind("a pressure", "Pa", '"25 mbar"')
MASS = Kind("a mass", "kg", '"20 kg"')
MASS_FLOW = Kind("a mass flow", "kg/s", '"30 kg/s"')
NORMAL_FLOW = Kind("a volume flow at a reference state", "m^3/s", '"50 Nm3/h"')
DENSITY = Kind("a density", "kg/m^3", '"2500 kg/m^3"')
VISCOSITY = Kind("a dynamic viscosity", "Pa s", '"1.8e-5 Pa s"')
CONDUCTIVITY = Kind("a thermal conductivity", "W/(m K)", '"0.026 W/(m K)"')
HEAT_CAPACITY = Kind("a specific heat capacity", "J/(kg K)", '"840 J/(kg K)"')
COEFFICIENT = Kind("a heat transfer coefficient", "W/(m^2 K)", '"300 W/(m^2 K)"')
FOULING = Kind("a fouling resistance", "m^2 K/W", '"2e-4 m^2 K/W"')
POWER = Kind("a power", "W", '"10 kW"')
VOLTAGE = Kind("a voltage", "V", '"40 V"')
CURRENT = Kind("a current", "A", '"5 A"')
ANGLE = Kind("an angle", "deg", '"30 deg"')
RATIO = Kind("a plain number", "", "0.5")
MASS_FRACTION = Kind("a share by mass", "", '"30 %"')

_QUANTITY = re.compile(
    r"([+-]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,_]*)(?:[eE][+-]?\d+)?)\s*(.*)"
)
_POWER = r"(?:\^-?\d(?![\d^]))?"
# Names with one-digit powers, joined by products and quotients. pint would evaluate any arithmetic.
_UNIT = re.compile(rf"(?:1/)?(?:[A-Za-zμ°%_]++{_POWER}|[ */(]|\){_POWER})+")
_GAUGE = re.compile(r"(?i)(.{2,}?)[ _,-]*[(\[]?(?:(g|gauge|gage|ü)|a|abs|absolute)\.?[)\]]?")

# What pint does not know or would take for something else, in lower case and without spaces.
_PRESSURE_SPELLINGS = {
    **{unit.lower(): unit for unit in ("Pa", "hPa", "kPa", "bar", "psi", "atm", "mmHg", "inHg")},
    "mbar": "mbar",  # nobody means megabars
    **dict.fromkeys(("kg/cm2", "kp/cm2"), "kgf/cm^2"),
    "lb/in2": "psi",
}
_WATER_COLUMNS = {"mm": 9.80665, "cm": 98.0665, "m": 9806.65, "in": 249.0889}  # Pa
_SPELLINGS = {
    LENGTH: {"μm": "um"},
    TEMPERATURE: {
        **dict.fromkeys(("c", "°c", "oc", "degc", "deg.c", "degreec", "degreesc", "celsius"), "degC"),
        **dict.fromkeys(("f", "°f", "degf", "deg.f", "degreef", "degreesf", "fahrenheit"), "degF"),
        **dict.fromkeys(("k", "°k", "degk", "kelvin"), "K"),
    },
    ANGLE: dict.fromkeys(("°", "deg", "deg.", "degree", "degrees"), "deg"),
    FREQUENCY: {"hz": "Hz", "rpm": "1/min"},
    PRESSURE: _PRESSURE_SPELLINGS,
    PRESSURE_DIFFERENCE: _PRESSURE_SPELLINGS,
}

# The temperature [K] that each way of writing a gas flow refers to, all at one atmosphere.
_VOLUME = r"(?P<volume>m3|dm3|cm3|ml|l)"
_REFERENCE_TEMPERATURES = {
    rf"n{_VOLUME}/(?P<time>\w+)": 273.15,  # DIN 1343
    rf"{_VOLUME}(?:_?n|\(n\))/(?P<time>\w+)": 273.15,
    r"s(?P<volume>cm3|ml|l)/(?P<time>\w+)": 273.15,  # slm and sccm of mass flow controllers (Bronkhorst)
    rf"{_VOLUME}_?s/(?P<time>\w+)": 293.15,  # their European "standard", as in ls/min
    r"s(?P<volume>m3)/(?P<time>\w+)": 288.15,  # ISO 13443
    r"s(?P<volume>ft3)/(?P<time>\w+)": (60 + 459.67) / 1.8,  # 60 °F, as in the US oil and gas industry
}
_FLOW_ACRONYMS = {
    **dict.fromkeys(("slm", "slpm"), "sl/min"),
    **dict.fromkeys(("nlm", "nlpm"), "nl/min"),
    "sccm": "scm3/min",
    "scfm": "sft3/min",
    "scfh": "sft3/h",
}


def parse_number(text: str) -> float:
    """A number with a decimal point or a decimal comma, and perhaps grouped thousands."""
    digits = re.sub(r"[ '_]", "", _plain(text))
    if "," in digits and "." in digits:
        if not re.fullmatch(r"[+-]?\d{1,3}((,\d{3})+\.|(\.\d{3})+,)\d+", digits):
            raise ValueError("is not a number")
        digits = digits.replace("," if digits.rfind(".") > digits.rfind(",") else ".", "")
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            "is ambiguous, since the comma may mark decimals or thousands. "
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        )
    elif re.fullmatch(r"[+-]?\d{1,3}(,\d{3}){2,}", digits):
        digits = digits.replace(",", "")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None
    return _finite(number)


def split_quantity(text: str, complaint: str = "does not start with a number") -> tuple[float, str]:
    """The number and the unit, which may be empty."""
    if len(text) > MAXIMUM_QUANTITY_LENGTH:
        raise ValueError(f"is longer than a quantity may be ({MAXIMUM_QUANTITY_LENGTH} characters)")
    match = _QUANTITY.fullmatch(_plain(text))
    if match is None:
        raise ValueError(complaint)
    return parse_number(match[1]), match[2]


def parse_quantity(value: object, kind: Kind) -> float:
    """The SI value (degrees for an angle) of a number, or of a string with a unit."""
    expected = f"is not {kind.noun}. Write for example {kind.example}"
    if isinstance(value, bool):
        raise ValueError(expected)
    if not isinstance(value, str):
        if hasattr(value, "units"):  # a pint quantity, in a case built in code
            return parse_quantity(f"{value:~D}", kind)
        try:
            return _finite(float(value))  # type: ignore[arg-type]
        except (TypeError, OverflowError):
            raise ValueError(expected) from None
    number, unit = split_quantity(value, expected)
    if not unit:
        return number
    factor, offset = conversion(unit, kind)
    # Rounding makes "275 um" the very number 275e-6, so equal cases compare equal.
    return _finite(float(f"{number * factor + offset:.14g}"))


def conversion(unit: str, kind: Kind) -> tuple[float, float]:
    """The factor and offset that take a number in `unit` to the unit of `kind`."""
    unit = _plain(unit)
    if kind in (PRESSURE, PRESSURE_DIFFERENCE):
        return _pressure_conversion(unit, kind)
    if kind == NORMAL_FLOW and (flow := _normal_flow(unit)):
        unit = flow[0]
    if not kind.unit and (share := unit_spellings.share_unit(unit)):
        if kind == MASS_FRACTION and share[1] == "volume":
            raise ValueError(f"is not {kind.noun}. Convert it, and write for example {kind.example}")
        return share[0], 0.0
    return _plain_conversion(unit, kind)


def reference_state(text: object) -> tuple[float, float] | None:
    """The temperature [K] and pressure [Pa] that a gas flow such as "50 Nm3/h", or its unit, refers to.

    None for a bare number and for a unit that names no state, such as m³/h.
    """
    quantity = _QUANTITY.fullmatch(written := _plain(str(text)))
    flow = _normal_flow(quantity[2] if quantity else written)
    return (flow[1], ATMOSPHERE) if flow else None


def _normal_flow(unit: str) -> tuple[str, float] | None:
    """The plain unit within that of a gas flow at a reference state, and that state's temperature."""
    unit = _FLOW_ACRONYMS.get(_squeezed(unit), _squeezed(unit))
    for form, temperature in _REFERENCE_TEMPERATURES.items():
        if match := re.fullmatch(form, unit):
            return f"{match['volume']}/{match['time']}", temperature
    return None


def _pressure_conversion(unit: str, kind: Kind) -> tuple[float, float]:
    """A pressure's unit may be a water column, and may be marked as gauge (barg) or absolute (psia)."""
    marked = None if re.search(r"(?i)(pa|hg|[ .]wg|^(mm|in)wg)$", unit) else _GAUGE.fullmatch(unit[:100])
    unit, gauge = (marked[1], bool(marked[2])) if marked else (unit, False)
    water = re.fullmatch(r"(mm|cm|m|in)\.?_?(h2o|ws|w\.?c\.?|wg)", _squeezed(unit))
    factor = _WATER_COLUMNS[water[1]] if water else _plain_conversion(unit, kind)[0]
    return factor, ATMOSPHERE if gauge and kind == PRESSURE else 0.0


def _plain_conversion(unit: str, kind: Kind) -> tuple[float, float]:
    unit = _SPELLINGS.get(kind, {}).get(_squeezed(unit), unit)
    unit = unit_spellings.with_operators(unit)
    unit_spellings.refuse_ambiguous(unit)
    if unit == kind.unit:
        return 1.0, 0.0
    if len(unit) > MAXIMUM_QUANTITY_LENGTH or not _UNIT.fullmatch(unit) or unit.count(")^") > 2:
        raise ValueError(
            "is not one number followed by a unit (arithmetic is not evaluated, and a unit's powers "
            f"have one digit). Write for example {kind.example}"
        )
    return _conversion(unit, kind)


@cache
def _conversion(unit: str, kind: Kind) -> tuple[float, float]:
    factor, offset = cached("pint", f"{unit} -> {kind.unit}", 2, lambda: _first_that_fits(unit, kind))
    return factor, offset


def _first_that_fits(unit: str, kind: Kind) -> list[float]:
    readings = list(unit_spellings.readings(unit))
    if unit.isupper() and kind.unit not in ("Pa", "W"):  # "20 UM" is clear, where "1 MPA" is not
        readings.append(unit.lower())
    faults = []
    for reading in readings:
        try:
            return _ask_pint(reading, kind)
        except ValueError as fault:
            faults.append(fault)
    raise faults[0]


def _ask_pint(unit: str, kind: Kind) -> list[float]:
    registry = _registry()
    try:
        given, wanted = registry.parse_units(unit), registry.parse_units(kind.unit)
        # Root units, unlike dimensions, tell an angle from a percentage.
        fits = registry.get_root_units(given)[1] == registry.get_root_units(wanted)[1]
        if fits:
            offset = registry.convert(0.0, given, wanted)
            return [(registry.convert(1e6, given, wanted) - offset) / 1e6, offset]
    except Exception:  # pint's parser raises anything from AssertionError to TokenError
        raise ValueError(
            f'has the unknown unit "{unit}" (letter case matters). Write for example {kind.example}'
        ) from None
    raise ValueError(f"has the wrong unit: {given} is not {kind.noun}. Write for example {kind.example}")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _plain(text: str) -> str:
    """Fold what word processors and keyboards vary: minus signs, degree signs, spaces, superscripts."""
    text = text.translate(str.maketrans("º˚−–·⋅∙•×’", "°°--*****'", "\u200b\ufeff"))
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").split())


def _squeezed(unit: str) -> str:
    return re.sub(r"[ ^]|\*\*", "", unit).lower()


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return number


def format_length(length: float) -> str:
    """A length for a message, in the unit that suits its size."""
    size = abs(length)
    if size >= 1 or size == 0:
        return f"{length:.4g} m"
    return f"{length * 1e3:.4g} mm" if size >= 1e-3 else f"{length * 1e6:.4g} um"
