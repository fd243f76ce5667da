"""The two-stage merge game of Yamashina, Seya and Kita (2019): the chance of each outcome.

The simulator draws from `outcome_probabilities` and the likelihood is made of it.
Game-1 is stage 1, looking ahead to Game-2 at stage 2. Game-0 is stage 1 with no look ahead.
"""

import math

import numpy as np

from giveway._base.compiled import inline

OUTCOMES = ("merge/yield", "merge/stay", "wait/yield", "wait/stay")
# PAPER is PURE as published: it gives no outcome to shocks with no equilibrium, so it sums to less than 1.
PURE, MIXED, PAPER = 0, 1, 2

Four = tuple[float, float, float, float]  # one number per outcome

_MAX_LOGIT = 200.0  # a product of three such chances still does not underflow


@inline
def _logistic(z: float) -> tuple[float, float]:
    """S(z) and 1 - S(z), each to full relative precision."""
    odds = math.exp(-min(max(z, -_MAX_LOGIT), _MAX_LOGIT))
    chance = 1 / (1 + odds)
    return chance, odds * chance


@inline
def _pure(m: Four, f: Four, normalise: bool) -> Four:
    """The chance that each outcome is the pure equilibrium played, once Gumbel shocks are added."""
    a, not_a = _logistic(m[0] - m[2])  # merge, if the follower yields
    b, not_b = _logistic(m[1] - m[3])  # merge, if the follower stays
    c, not_c = _logistic(f[0] - f[1])  # yield, if the merger merges
    d, not_d = _logistic(f[2] - f[3])  # yield, if the merger waits
    # Between two equilibria, the one with the larger joint payoff is the likelier.
    s, not_s = _logistic(m[0] + f[0] - m[3] - f[3])
    t, not_t = _logistic(m[1] + f[1] - m[2] - f[2])
    q11 = a * c * (b + not_b * (d + not_d * s))
    q12 = b * not_c * (a + not_a * (not_d + d * t))
    q21 = not_a * d * (not_b + b * (c + not_c * not_t))
    q22 = not_b * not_d * (not_a + a * (not_c + c * not_s))
    scale = 1 / (q11 + q12 + q21 + q22) if normalise else 1.0
    return q11 * scale, q12 * scale, q21 * scale, q22 * scale


@inline
def _mixed(m: Four, f: Four) -> Four:
    """The logit quantal-response equilibrium that repeated responses reach from even odds of yielding.

    The response to a response is an S-curve with one inflection. So Newton's method, kept within a
    bracket, cannot skip the fixed point that those responses would creep towards.
    """
    merge_base, yield_base = m[1] - m[3], f[2] - f[3]
    merge_slope, yield_slope = m[0] - m[2] - merge_base, f[0] - f[1] - yield_base
    low, high, guess, last_excess = 0.0, 1.0, 0.5, 0.0
    p = not_p = q = not_q = 0.5
    for _ in range(100):
        p, not_p = _logistic(merge_base + merge_slope * guess)
        q, not_q = _logistic(yield_base + yield_slope * p)
        excess = q - guess
        low, high = (guess, high) if excess > 0 else (low, guess)
        if abs(excess) < 1e-14 or high - low < 1e-15:
            break
        guess += excess / (1 - merge_slope * p * not_p * yield_slope * q * not_q)
        bouncing = excess * last_excess < 0 and abs(excess) > abs(last_excess) / 2
        if bouncing or not low <= guess <= high:
            guess = (low + high) / 2
        last_excess = excess
    return p * q, p * not_q, not_p * q, not_p * not_q


@inline
def play(equilibrium: int, merger: Four, follower: Four) -> Four:
    """The chance of each outcome of a 2 x 2 game with these payoffs."""
    if equilibrium == MIXED:
        return _mixed(merger, follower)
    return _pure(merger, follower, equilibrium == PURE)


@inline
def _one_gap_payoffs(
    payoffs: np.ndarray, first: int, follower: float, next_follower: float, passing: float, time_left: float
) -> tuple[Four, Four]:
    """Game-0 and Game-2 have one form. The three times are TTCs; `first` is where g1 or b1 stands."""
    return (
        payoffs[first] * next_follower,
        payoffs[first + 1] * follower,
        payoffs[first + 2] * time_left,
        payoffs[first + 3] * time_left,
    ), (payoffs[first + 4] * passing, payoffs[first + 5] * follower, payoffs[first + 6] * passing, 0.0)


@inline
def outcome_probabilities(game: int, equilibrium: int, payoffs: np.ndarray, covariates: np.ndarray) -> Four:
    """The chances of OUTCOMES in Game-0, Game-1 or Game-2.

    `payoffs` is a1..a5, b1..b7, g1..g7. `covariates` starts as SITUATION does.
    """
    tau_12, tau_13, tau_25, lane_time = covariates[0], covariates[1], covariates[2], covariates[3]
    if game == 0:
        merger, follower = _one_gap_payoffs(payoffs, 12, tau_12, tau_13, tau_25, lane_time)
    else:
        tau2_13, tau2_14, tau2_36, remaining_time = covariates[4], covariates[5], covariates[6], covariates[7]
        merger, follower = _one_gap_payoffs(payoffs, 5, tau2_13, tau2_14, tau2_36, remaining_time)
    chances = play(equilibrium, merger, follower)
    if game != 1:
        return chances
    waiting = 0.0  # W: what the merger expects from Game-2
    for outcome in range(4):
        waiting += chances[outcome] * merger[outcome]
    merger = (payoffs[0] * tau_13, payoffs[1] * tau_12, waiting, waiting)
    follower = (payoffs[2] * tau_25, payoffs[3] * tau_12, payoffs[4] * tau_25, 0.0)
    return play(equilibrium, merger, follower)
