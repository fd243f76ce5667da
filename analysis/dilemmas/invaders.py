"""The payoff of a strategy at a mix that has none of it: what a rare newcomer would get.

Its lead over each strategy that is there is carried on in a straight line from the nearest mixes that hold
both. Leads are used, and not payoffs, since congestion moves every payoff far more than it parts them.
"""

import numpy as np


def with_invaders(mixes: np.ndarray, payoffs: np.ndarray, only: np.ndarray | None = None) -> np.ndarray:
    """`payoffs` [..., mix, strategy] with the absent filled in, at every mix or `only` at some."""
    filled = payoffs.copy()
    for at in range(len(mixes)) if only is None else only:
        for absent in np.flatnonzero(mixes[at] == 0):
            filled[..., at, absent] = 0
            for resident in np.flatnonzero(mixes[at]):
                both = np.flatnonzero(mixes[:, [absent, resident]].all(axis=1))
                near, weights = weights_to_carry_on(mixes[both] - mixes[at])
                lead = (payoffs[..., both[near], absent] - payoffs[..., both[near], resident]) @ weights
                filled[..., at, absent] += mixes[at, resident] * (payoffs[..., at, resident] + lead)
    return filled


def weights_to_carry_on(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fewest near mixes that fix a plane's value at offset 0, and their weights; or else the nearest."""
    distance = np.linalg.norm(offsets, axis=1).round(6)
    wanted = np.r_[1.0, np.zeros(offsets.shape[1])]
    for reach in np.unique(distance):
        near = np.flatnonzero(distance <= reach)
        design = np.c_[np.ones(len(near)), offsets[near]].T
        weights = np.linalg.lstsq(design, wanted, rcond=1e-6)[0]
        if np.allclose(design @ weights, wanted, atol=1e-6):
            return near, weights
    near = np.flatnonzero(distance == distance.min())
    return near, np.full(len(near), 1 / len(near))
