"""Building the tables that `alias.py` draws from."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiarena.models.arrays import Floats
from epiarena.models.kernels.compiling import lean_kernel

LOW_TIERS = 8
TIERS = 14
FIELDS = 3
"""A block begins with each tier's start, table size and bits an outcome; then comes the chance."""

_NEGLIGIBLE = 1e-13


def tables_for(chance: float) -> NDArray[np.uint64]:
    if not 0 <= chance <= 1:
        raise ValueError(f"a chance must lie between 0 and 1, not {chance}")
    header = np.zeros(TIERS * FIELDS + 1, np.uint64)
    header[-1] = np.float64(chance).view(np.uint64)
    parts = [header]
    for tier in range(TIERS):
        unit, digits = (1, 2 << tier) if tier < LOW_TIERS else (256, 2 << (tier - LOW_TIERS))
        entries, outcome_bits = _tier_tables(unit * np.arange(digits), chance)
        start = sum(map(len, parts))
        header[tier * FIELDS : (tier + 1) * FIELDS] = start, entries.shape[1], outcome_bits
        parts.append(entries.ravel())
    return np.concatenate(parts)


def _tier_tables(counts: NDArray[Any], chance: float) -> tuple[NDArray[np.uint64], int]:
    """A table for each count, all of one size, and how many bits their outcomes need."""
    rarer = min(chance, 1 - chance)
    outcomes, masses = _likeliest(counts[:, None], rarer)
    if chance > 0.5:
        outcomes = counts[:, None] - outcomes
    # A table longer than its count has places without mass, which must still name an outcome.
    outcomes = np.clip(outcomes, 0, counts[:, None]).astype(np.uint64)
    size = masses.shape[1]
    shares = masses * (size / masses.sum(axis=1, keepdims=True))
    partners = np.tile(np.arange(size), (len(counts), 1))
    _pair_off(shares, partners)

    bits = int(outcomes.max()).bit_length()
    thresholds = np.minimum(shares * 2.0**64, np.nextafter(2.0**64, 0)).astype(np.uint64)
    above = np.take_along_axis(outcomes, partners, axis=1)
    return (thresholds >> 2 * bits << bits | outcomes) << bits | above, bits


def _likeliest(counts: NDArray[Any], chance: float) -> tuple[NDArray[Any], Floats]:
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
def _pair_off(shares: Floats, partners: NDArray[Any]) -> None:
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
