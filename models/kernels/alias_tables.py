"""Building the tables that `alias.py` draws from."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from epiarena.models.arrays import Floats, Ints
from epiarena.models.kernels.compiling import lean_kernel

LOW_TIERS = 8
TIERS = 14
FIELDS = 6
"""A block begins with six numbers for each tier: its coarse tables' start, bits a place and slope,
and its fine tables' start, size and bits an outcome. Then comes the chance."""

_NEGLIGIBLE = 1e-13
_COARSE_UNITS = 2**16
_COARSE_TAILS = 2e-4


def tables_for(chance: float) -> NDArray[np.uint64]:
    if not 0 <= chance <= 1:
        raise ValueError(f"a chance must lie between 0 and 1, not {chance}")
    header = np.zeros(TIERS * FIELDS + 1, np.uint64)
    header[-1] = np.float64(chance).view(np.uint64)
    parts = [header]
    for tier in range(TIERS):
        unit, digits = (1, 2 << tier) if tier < LOW_TIERS else (256, 2 << (tier - LOW_TIERS))
        outcomes, masses = _distributions(unit * np.arange(digits)[:, None], chance)
        slope = round(256 * unit * chance)
        offsets = outcomes - (np.arange(digits)[:, None] * slope >> 8)
        coarse, place_bits, remainders = _coarse_tables(offsets, masses)
        fine, outcome_bits = _fine_tables(outcomes, remainders)
        start = sum(map(len, parts))
        fields = start, place_bits, slope, start + len(coarse), fine.shape[1], outcome_bits
        header[tier * FIELDS : (tier + 1) * FIELDS] = fields
        parts += [coarse, fine.ravel()]
    return np.concatenate(parts)


def _coarse_tables(offsets: Ints, masses: Floats) -> tuple[NDArray[np.uint64], int, Floats]:
    """Returns the tables, the bits that number their places, and the masses that they leave over.

    A place stands for an offset from about the mean, and the last for all that is left over.
    An entry holds a threshold and then the place's partner.
    """
    within = np.bincount(np.abs(offsets[-1]), masses[-1]).cumsum()
    bits = (2 * int(np.searchsorted(within, 1 - _COARSE_TAILS)) + 1).bit_length()
    size, last = 2**bits, 2**bits - 1
    places = offsets + last // 2
    units = np.floor(masses * _COARSE_UNITS) * ((places >= 0) & (places < last))
    shares = np.zeros((len(masses), size))
    tables, held = np.nonzero(units)
    shares[tables, places[tables, held]] = units[tables, held]
    shares[:, last] = _COARSE_UNITS - units.sum(axis=1)
    shares *= size / _COARSE_UNITS
    partners = _partners(shares)
    thresholds = np.minimum(shares * _COARSE_UNITS, _COARSE_UNITS - size).astype(np.int64)
    entries = (thresholds | partners).astype(np.uint16)
    return entries.ravel().view(np.uint64), bits, masses - units / _COARSE_UNITS


def _fine_tables(outcomes: Ints, masses: Floats) -> tuple[NDArray[np.uint64], int]:
    """Returns the tables, and how many bits their outcomes need.

    An entry holds, from its top bit down, a threshold, the outcome below it and the outcome above.
    """
    # A table that nothing is left over for is never read.
    shares = masses * (masses.shape[1] / np.maximum(masses.sum(axis=1, keepdims=True), 1e-300))
    below = outcomes.astype(np.uint64)
    above = np.take_along_axis(below, _partners(shares), axis=1)
    bits = int(outcomes.max()).bit_length()
    thresholds = np.minimum(shares * 2.0**64, np.nextafter(2.0**64, 0)).astype(np.uint64)
    return (thresholds >> 2 * bits << bits | below) << bits | above, bits


def _distributions(counts: Ints, chance: float) -> tuple[Ints, Floats]:
    outcomes, masses = _likeliest(counts, min(chance, 1 - chance))
    if chance > 0.5:
        outcomes = counts - outcomes
    # A table longer than its count has places without mass, which must still name an outcome.
    return np.clip(outcomes, 0, counts), masses / masses.sum(axis=1, keepdims=True)


def _partners(shares: Floats) -> Ints:
    """Leaves in `shares`, whose rows have a mean of 1, what each place keeps for itself."""
    partners = np.tile(np.arange(shares.shape[1]), (len(shares), 1))
    _pair_off(shares, partners)
    return partners


def _likeliest(counts: Ints, chance: float) -> tuple[Ints, Floats]:
    """Equally many outcomes for each count, that hold all but a negligible share of its mass."""
    reach = min(int(8 * np.sqrt(counts.max() * chance)) + 20, int(counts.max()))
    modes = np.floor((counts + 1) * chance).astype(np.int64)
    firsts = np.maximum(modes - reach, 0)
    outcomes = firsts + np.arange(2 * reach + 1)
    ratios = np.maximum(counts - outcomes + 1, 0) / np.maximum(outcomes, 1) * chance / (1 - chance)
    ratios[:, 0] = 1
    # Outwards from the mode, where the mass is taken as 1, so that nothing overflows.
    rising = outcomes <= modes
    masses = np.cumprod(np.where(rising, 1, ratios), axis=1, dtype=np.float64)
    falls = np.divide(1, ratios, out=np.ones_like(ratios), where=rising)
    masses[:, :-1] *= np.cumprod(falls[:, :0:-1], axis=1)[:, ::-1]
    matters = masses > _NEGLIGIBLE * masses.sum(axis=1, keepdims=True)
    size = matters.sum(axis=1).max()
    kept = np.minimum(matters.argmax(axis=1), 2 * reach + 1 - size)[:, None] + np.arange(size)
    return firsts + kept, np.take_along_axis(masses, kept, axis=1)


@lean_kernel
def _pair_off(shares: Floats, partners: Ints) -> None:
    """Fill each place whose share is under 1 from one whose share is over, which is its partner."""
    size = shares.shape[1]
    for table in range(shares.shape[0]):
        donor = 0
        for place in range(size):
            needy = place
            while shares[table, needy] < 1 and partners[table, needy] == needy:
                while donor < size and shares[table, donor] < 1:
                    donor += 1
                if donor == size:
                    break
                partners[table, needy] = donor
                shares[table, donor] -= 1 - shares[table, needy]
                needy = donor
