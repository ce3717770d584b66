"""How a powder fluidizes. SI units; diameters are Sauter means; every argument may be an array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bedflux.cases.errors import InputError
from bedflux.cases.reading.units import GRAVITY
from bedflux.cases.schema.materials import geldart_group as geldart_group

Array = NDArray[np.float64]
Value = float | Array


def sauter_mean(diameters: ArrayLike, masses: ArrayLike) -> Array:
    """1 / Σ(w_i / d_i) [m] over the last axis (Energies 14, 5553, eq. 13). Masses need not sum to 1."""
    sizes, weights = np.asarray(diameters, dtype=float), np.asarray(masses, dtype=float)
    if np.any(sizes <= 0) or np.any(weights < 0) or np.any(weights.sum(axis=-1) <= 0):
        raise InputError("A Sauter mean needs positive diameters, and masses that are not negative or all 0.")
    return weights.sum(axis=-1) / (weights / sizes).sum(axis=-1)


def sieve_cuts(apertures: ArrayLike, retained: ArrayLike) -> tuple[Array, Array]:
    """Diameter [m] and mass of each cut of a sieve stack, finest first. The pan has aperture 0.

    What a sieve holds lies midway between its aperture and the next coarser one.
    """
    order = np.argsort(apertures)
    openings, masses = np.asarray(apertures, dtype=float)[order], np.asarray(retained, dtype=float)[order]
    if masses[-1] > 0:
        raise InputError(
            f"The coarsest sieve ({openings[-1] * 1e6:g} µm) holds material of unknown size. "
            "Add a row, with mass 0, for an aperture that all of it passes."
        )
    return (openings[:-1] + openings[1:]) / 2, masses[:-1]


def archimedes(diameter: Value, density: Value, gas_density: Value, viscosity: Value) -> Array:
    """Weight in the gas over viscous force (Sakr et al., eq. 8)."""
    return np.asarray(GRAVITY * gas_density * (density - gas_density) * diameter**3 / viscosity**2)


def _velocity(reynolds: Value, diameter: Value, gas_density: Value, viscosity: Value) -> Array:
    return np.asarray(reynolds * viscosity / (gas_density * diameter))


def _positive_root(half_slope: Value, constant: Value) -> Array:
    """√(a² + c) - a, written so that fine powders lose no digits."""
    return np.asarray(constant / (np.sqrt(half_slope**2 + constant) + half_slope))


def ergun_velocity(
    diameter: Value,
    density: Value,
    gas_density: Value,
    viscosity: Value,
    voidage: Value,
    sphericity: Value = 1.0,
) -> Array:
    """U_mf [m/s] at which Ergun's pressure drop carries the bed (Kunii and Levenspiel, ch. 3, eq. 19)."""
    inertial = 1.75 / (voidage**3 * sphericity)
    viscous = 150 * (1 - voidage) / (voidage**3 * sphericity**2)
    weight = archimedes(diameter, density, gas_density, viscosity)
    return _velocity(
        _positive_root(viscous / (2 * inertial), weight / inertial), diameter, gas_density, viscosity
    )


def wen_yu_velocity(diameter: Value, density: Value, gas_density: Value, viscosity: Value) -> Array:
    """U_mf [m/s] from Re = √(33.7² + 0.0408 Ar) - 33.7 (Kunii and Levenspiel, ch. 3, Table 4)."""
    reynolds = _positive_root(33.7, 0.0408 * archimedes(diameter, density, gas_density, viscosity))
    return _velocity(reynolds, diameter, gas_density, viscosity)


def shaul_velocity(diameter: Value, density: Value, gas_density: Value, viscosity: Value) -> Array:
    """U_mf [m/s] of coarse particles from Re = 0.059 Ar^0.56 (Sakr et al., eq. 9)."""
    reynolds = 0.059 * archimedes(diameter, density, gas_density, viscosity) ** 0.56
    return _velocity(reynolds, diameter, gas_density, viscosity)


def terminal_velocity(
    diameter: Value, density: Value, gas_density: Value, viscosity: Value, sphericity: Value = 1.0
) -> Array:
    """Settling velocity [m/s] of one particle, for sphericities from 0.5 to 1 (Haider and Levenspiel)."""
    size = np.cbrt(archimedes(diameter, density, gas_density, viscosity))
    speed = 1 / (18 / size**2 + (2.3348 - 1.7439 * sphericity) / np.sqrt(size))
    return _velocity(speed * size, diameter, gas_density, viscosity)


def goroshko_voidage(reynolds: Value, archimedes_number: Value) -> Array:
    """Mean voidage of an expanded bed (Goroshko, in Zabrodsky's book)."""
    return np.asarray(((18 * reynolds + 0.36 * reynolds**2) / archimedes_number) ** 0.21)
