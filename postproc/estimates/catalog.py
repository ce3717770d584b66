"""Which correlations suit a group of tubes, with the source and the range of each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from bedflux.postproc.estimates import exchanger, general, powder, rigs
from bedflux.postproc.estimates.conditions import Array, Conditions
from bedflux.postproc.estimates.powder import Value
from bedflux.postproc.estimates.rig import TubeGroup, mixture, radiation
from bedflux.postproc.radiation import radiative_coefficient

PLANT_PAPER = "Energies 14, 5553"
_OF_ANY_SURFACE = ("martin", "molerus", "zabrodsky-maximum")  # these know no tube's size or direction
_NEAR = 0.1  # a rig's single value counts as met within this share


@dataclass(frozen=True)
class Limit:
    """A quantity that must lie from `low` to `high`."""

    label: str
    value: Callable[[Conditions], Value]
    low: float = -np.inf
    high: float = np.inf
    unit: str = ""
    reach: float = 2.0  # a value beyond the limit by this factor leaves 1/e of the trust

    def doubt(self, bed: Conditions) -> float:
        """Minus the logarithm of the trust that is left: 0 within the limit."""
        if self.holds(bed):  # also the infinite pitch of a lone tube
            return 0.0
        value = float(self.value(bed))
        return float(np.log(max(value / self.high, self.low / value, 1.0)) / np.log(self.reach)) ** 2

    def holds(self, bed: Conditions) -> NDArray[np.bool_]:
        value = np.asarray(self.value(bed))
        return (value >= self.low * (1 - 1e-9)) & (value <= self.high * (1 + 1e-9))

    def breach(self, bed: Conditions) -> str:
        return f"{self.label} = {float(self.value(bed)):.3g}{self.unit}, not {self._span}"

    @property
    def _span(self) -> str:
        if np.isinf(self.low) or np.isinf(self.high):
            return (f"≤ {self.high:.4g}" if np.isinf(self.low) else f"≥ {self.low:.4g}") + self.unit
        return f"{self.low:.4g} to {self.high:.4g}{self.unit}"

    def __str__(self) -> str:
        return f"{self.label} {self._span}"


@dataclass(frozen=True)
class Premise:
    """A fact about the rig that a correlation takes for granted."""

    wanted: str
    met: bool

    def doubt(self, bed: Conditions) -> float:
        return float(not self.met)

    def holds(self, bed: Conditions) -> NDArray[np.bool_]:
        return np.asarray(self.met)

    def breach(self, bed: Conditions) -> str:
        return f"needs {self.wanted}"

    def __str__(self) -> str:
        return self.wanted


@dataclass(frozen=True)
class Entry:
    name: str
    source: str
    h: Callable[[Conditions], Array]
    limits: tuple[Limit | Premise, ...]


def _near(label: str, value: Callable[[Conditions], Value], rig: float, unit: str) -> Limit:
    return Limit(label, value, (1 - _NEAR) * rig, (1 + _NEAR) * rig, unit)


def _over_turbulent_onset(bed: Conditions) -> Value:
    """U over the velocity at which bubbling gives way to turbulence.

    It is the lower of Bi and Grace's laws, as an online calculator quotes it; not checked against the paper.
    """
    return bed.reynolds / (0.565 * bed.archimedes**0.461)


def _particle_mm(bed: Conditions) -> Value:
    return 1e3 * bed.particle_diameter


def _tube_mm(bed: Conditions) -> Value:
    return 1e3 * bed.tube_diameter


_NUMBER = attrgetter("fluidization_number")
_FLUIDIZED = Limit("U/U_mf", _NUMBER, low=1)
_SMALL = Limit("d_p", _particle_mm, high=1, unit=" mm")
_ARCHIMEDES = attrgetter("archimedes")
# The laws that go with 1 − ε collapse as Goroshko's voidage nears 1. Grewal's tests reach 0.71.
_DENSE = Limit("voidage", attrgetter("voidage"), high=0.75, reach=1.1)
_COLD = (
    Limit("T", attrgetter("temperature"), 273, 400, " K"),
    _near("p", attrgetter("pressure"), 1e5, " Pa"),
)


def entries(group: TubeGroup, splash_rows: int) -> list[Entry]:
    if group.is_upright:
        return [entry for entry in _general(group, splash_rows) if entry.name in _OF_ANY_SURFACE]
    return [
        *_general(group, splash_rows),
        *_exchanger(group, splash_rows),
        *_elliptic(group),
        *_finned(group),
        *_shallow(group),
    ]


def smooth_entries(group: TubeGroup) -> list[Entry]:
    """The general correlations for the bed's own velocity that need no vessel, with no jump in any."""
    blended = partial(general.molerus, overlap=3.0)
    return [
        replace(entry, h=blended) if entry.name == "molerus" else entry
        for entry in _general(group, splash_rows=0)
        if entry.name not in ("zabrodsky-maximum", "ainshtein")
        and (entry.name in _OF_ANY_SURFACE or not group.is_upright)
    ]


def _bubbling(group: TubeGroup) -> tuple[Limit | Premise, ...]:
    gas, solids = group.case.gas, mixture(group.case)
    terminal = powder.terminal_velocity(
        solids.diameter, solids.density, gas.density, gas.viscosity, solids.sphericity
    )
    return (
        _FLUIDIZED,
        Limit("U/U_c", _over_turbulent_onset, high=1),
        Limit("U/U_t", lambda bed: bed.superficial_velocity / terminal, high=1),
        Limit("d_p", _particle_mm, low=0.03, unit=" mm"),
        Premise("round, plain tubes", group.is_round_and_plain),
    )


def _general(group: TubeGroup, splash_rows: int) -> Iterator[Entry]:
    """The limits on Ar, and Grewal's on sizes, are the sources'. His on Ar is stated for the maximum h.

    The others are bedflux's own. Grewal's are as Sakr et al. and the plant's paper quote them.
    """
    gas, solids, relative_pitch = group.case.gas, mixture(group.case), group.pitch / group.hydraulic_diameter
    common = (*_bubbling(group), Premise("all tubes in the bed", splash_rows == 0))
    # Below this pitch Grewal's factor takes more than 6 % off, which a law for lone tubes would miss.
    apart = Limit("pitch/D", lambda _: relative_pitch, low=2, reach=1.3)
    sandlike = Premise("group B", powder.geldart_group(solids.diameter, solids.density, gas.density) == "B")

    def entry(name: str, source: str, h: Callable[[Conditions], Array], *limits: Limit | Premise) -> Entry:
        return Entry(name, source, lambda bed: h(bed) + group.h_radiation, (*common, *limits))

    packets = partial(general.kunii_levenspiel, open_fraction=group.open_fraction)
    # Its contact time and bubble fraction are Kim's, which the plant's paper takes this far.
    tried = Limit("U/U_mf", _NUMBER, high=9.4)
    yield entry("kunii-levenspiel", "Kunii and Levenspiel (1991), ch. 13", packets, apart, _SMALL, tried)
    air = Premise("air", gas.fluid.lower() == "air")
    yield entry("martin", "Martin, VDI Heat Atlas (2010)", general.martin, apart, air, _DENSE)
    yield entry(
        "molerus", "Molerus et al. (1995)", general.molerus, apart, Limit("Ar", _ARCHIMEDES, high=1e8)
    )
    extended = partial(general.thanheiser, pitch=group.pitch)
    yield entry("thanheiser", "Thanheiser (2025)", extended, Limit("Ar", _ARCHIMEDES, 1e2, 1e5, reach=8))
    yield entry("zabrodsky-maximum", "Zabrodsky et al. (1976)", general.zabrodsky, apart, sandlike)
    yield entry(
        "andeen-glicksman", "Andeen and Glicksman (1976)", general.andeen_glicksman, apart, _SMALL, _DENSE
    )
    with_pitch = partial(general.grewal_saxena, pitch=group.pitch)
    tested = (
        _SMALL,
        Limit("Ar", _ARCHIMEDES, 75, 2e4, reach=4),
        Limit("D", _tube_mm, 12.7, 28.6, " mm"),
        _DENSE,
        *_COLD,
    )
    yield entry("grewal-saxena", "Grewal and Saxena (1980), Grewal (1981)", with_pitch, *tested)
    yield entry("gelperin", "Gelperin et al. (1966), in Sakr et al. (2022)", general.gelperin, apart, _DENSE)
    in_vessel = partial(general.ainshtein, aspect_ratio=group.aspect_ratio)
    yield entry("ainshtein", "Ainshtein (1966), in Sakr et al. (2022)", in_vessel, apart, _DENSE)


def packet_renewal(group: TubeGroup, splash_rows: int, bed: Conditions) -> exchanger.PacketRenewal:
    """The industrial model for a group that is a bundle."""
    assert group.bundle is not None
    return exchanger.packet_renewal(
        bed,
        open_fraction=group.open_fraction,
        horizontal_pitch=group.bundle.horizontal_pitch,
        column_pitch=group.bundle.vertical_pitch * (2 if group.bundle.layout == "staggered" else 1),
        rows=group.bundle.rows,
        splash_rows=splash_rows,
        h_radiation=group.h_radiation and radiation(group.case, radiative_coefficient),
    )


def _exchanger(group: TubeGroup, splash_rows: int) -> Iterator[Entry]:
    if group.bundle is None:
        return
    temperature, relative_pitch = attrgetter("temperature"), group.pitch / group.hydraulic_diameter
    plant = (
        *_bubbling(group),
        Premise("a staggered bundle", group.bundle.layout == "staggered"),
        Limit("d_p", _particle_mm, 0.219, 0.246, " mm"),
        Limit("U", attrgetter("superficial_velocity"), 0.14, 0.23, " m/s"),
        Limit("T", temperature, 918, 1094, " K"),
    )
    radiating = Premise("heat_transfer.wall_temperature, for radiation", group.h_radiation > 0)
    yield Entry(
        "packet-renewal",
        f"{PLANT_PAPER}, eqs. 1 to 12",
        lambda bed: packet_renewal(group, splash_rows, bed).h,
        (
            *plant,
            radiating,
            Premise("at most a sixth of the rows above the bed", 6 * splash_rows <= group.bundle.rows),
        ),
    )
    if group.case.gas.temperature > 873:  # a fit to a glowing bed says nothing about a cold one
        geometry = (_near("D", _tube_mm, 51, " mm"), _near("pitch/D", lambda _: relative_pitch, 1.35, ""))
        yield Entry(
            "plant-regression",
            f"{PLANT_PAPER}, Figure 9",
            lambda bed: exchanger.plant_regression(bed.fluidization_number),
            (*plant, *geometry, Limit("U/U_mf", _NUMBER, 4.8, 9.4)),
        )


def _elliptic(group: TubeGroup) -> Iterator[Entry]:
    if group.bundle and group.section.shape == "ellipse":
        layout = group.bundle.layout
        yield Entry(
            f"elliptic-{layout}",
            f"Sakr et al. (2022), eq. {12 if layout == 'inline' else 13}",
            partial(rigs.elliptic_bundle, layout=layout),
            (
                Limit("U/U_mf", _NUMBER, 1, 1.4),
                Limit("D_h/d_p", attrgetter("diameter_ratio"), 4.2, 12.65),
                *_COLD,
            ),
        )


def _finned(group: TubeGroup) -> Iterator[Entry]:
    if group.section.fins:
        shape, microns = group.section.fins.outline, 1e6 * mixture(group.case).diameter
        sand = min((215, 360), key=lambda size: abs(np.log(microns / size)))
        yield Entry(
            f"fins-{shape}-{sand}um",
            f"Rasouli and Farzinpoor, eq. {7 + list(rigs.FINNED_TUBE).index((shape, sand))}",
            partial(rigs.finned_tube, shape=shape, sand=sand),
            (
                _FLUIDIZED,
                Limit("Re_p", attrgetter("reynolds"), 2.22, 5.1),
                _near("d_p", _particle_mm, sand / 1e3, " mm"),
                _near("D", _tube_mm, 20, " mm"),
                *_COLD,
            ),
        )


def _shallow(group: TubeGroup) -> Iterator[Entry]:
    size = mixture(group.case).diameter / 1.402e-3
    if group.section.shape != "circle" or group.section.fins or not 0.5 < size < 2:
        return
    lone = len(group.tubes) == 1
    surfaces = ["tube"] if lone else list(rigs.SHALLOW_BED)[1 : 5 if len(group.row_heights) == 3 else 2]
    for surface in surfaces:
        yield Entry(
            f"shallow-bed-{surface}",
            f"Shallow bed of date-stone carbon, eq. {6 + list(rigs.SHALLOW_BED).index(surface)}",
            partial(_shallow_h, surface),
            (
                # From the stated onset to where the fit reaches the highest h that was measured.
                Limit(
                    "G", attrgetter("mass_velocity"), *((0.15, 1.17) if lone else (0.2, 1.67)), " kg/(m² s)"
                ),
                _FLUIDIZED,
                _near("d_p", _particle_mm, 1.402, " mm"),
                _near("D", _tube_mm, 25, " mm"),
                _near("fill", lambda _: 1e3 * group.case.bed.height, 110 if "row" in surface else 163, " mm"),
                *_COLD,
            ),
        )


def _shallow_h(surface: str, bed: Conditions) -> Array:
    return rigs.shallow_bed(bed.mass_velocity, surface)
