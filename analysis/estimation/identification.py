"""Which payoffs a game's rows determine, how closely, and if not, why not."""

from dataclasses import dataclass

import numpy as np

from giveway.agents.merge_game import OUTCOMES
from giveway.analysis.estimation.likelihood import Likelihood
from giveway.analysis.estimation.maximise import SAME_HEIGHT, Peak, climb

ROWS_PER_PAYOFF = 5
# A payoff uncertain by this much at a short TTC leaves the choice anywhere between never and always.
VAST = 10.0
_FAR = 4.0  # standard errors
_AS_LIKELY = 1.92  # the fall of ln L at the ends of a 95% interval
_CERTAIN = 1e-6  # the chance left to an outcome that a fit has ruled out


@dataclass(frozen=True)
class Diagnosis:
    covariance: np.ndarray  # within the directions that the rows determine
    converged: bool
    smooth: Likelihood  # the rows whose likelihood has derivatives at the peak
    loose: np.ndarray  # for each payoff: could it be far from its estimate at no cost in likelihood?
    reasons: dict[str, str]  # for each payoff that is not identified


def too_few_rows(likelihood: Likelihood) -> str | None:
    game, needed = likelihood.game, ROWS_PER_PAYOFF * len(likelihood.game.names)
    if len(likelihood) >= needed:
        return None
    return f"too few rows: stage {game.stage} has {len(likelihood)}, and needs at least {needed}"


def diagnose(likelihood: Likelihood, peaks: list[Peak]) -> Diagnosis:
    """Judge the first and highest of the peaks."""
    best, names, unit = peaks[0], likelihood.game.names, likelihood.short_time
    jumps = likelihood.jumps(best.payoffs)
    if jumps.any():
        # The peak may stand on the edge of a step, where slopes need not vanish and curvature means little.
        smooth, shortfall = likelihood.take(~jumps), _AS_LIKELY
        gradient, information = smooth.gradient_and_expected_information(best.payoffs)
    else:
        smooth, shortfall = likelihood, SAME_HEIGHT
        gradient, information = smooth.gradient_and_information(best.payoffs)
    curvatures, axes = np.linalg.eigh(information / np.outer(unit, unit))
    firm = curvatures > VAST**-2
    covariance = (axes[:, firm] / curvatures[firm]) @ axes[:, firm].T / np.outer(unit, unit)
    # A payoff is flat if the directions left out would have added much to its variance.
    left_out = axes[:, ~firm] ** 2 @ (1 / np.maximum(curvatures[~firm], 1e-6)) / unit**2
    flat = left_out >= 0.25 * np.diag(covariance)
    converged = bool(gradient @ covariance @ gradient / 2 < shortfall)

    found = {}
    for index, name in enumerate(names):
        if flat[index]:
            found[name] = _why_flat(likelihood, best)
        elif not converged:
            cause = ", because mixed play jumps between equilibria" if jumps.any() else ""
            found[name] = f"the search for the maximum did not converge{cause}"
        elif _has_rival(likelihood, peaks, covariance, index):
            found[name] = "very different values fit these rows about as well"
    loose = np.array([name in found for name in names])
    return Diagnosis(covariance, converged, smooth, loose, _explained(likelihood, found))


def _why_flat(likelihood: Likelihood, peak: Peak) -> str:
    ruled_out = (likelihood.probabilities(peak.payoffs) < _CERTAIN).mean(axis=0)
    if ruled_out.max() > 0.25:
        return "separation: the covariates rule out an outcome exactly, so the estimate runs off"
    return "the likelihood is flat: these rows cannot tell its effect from that of other payoffs"


def _has_rival(likelihood: Likelihood, peaks: list[Peak], covariance: np.ndarray, index: int) -> bool:
    """Is a value far outside this payoff's 95% interval within the likelihood-ratio interval?"""
    best, slot, error = peaks[0], likelihood.game.slots[index], np.sqrt(covariance[index, index])
    floor = best.log_likelihood - _AS_LIKELY
    if any(p.log_likelihood > floor and abs(p.payoffs - best.payoffs)[slot] > _FAR * error for p in peaks):
        return True
    for sign in (1, -1):
        far = likelihood.moved(best.payoffs, sign * _FAR * covariance[index] / error)
        fall = best.log_likelihood - likelihood.total(far)
        is_quadratic = abs(fall / (_FAR**2 / 2) - 1) < 0.25
        if not is_quadratic and climb(likelihood, far, hold=index).log_likelihood > floor:
            return True
    return False


def _explained(likelihood: Likelihood, found: dict[str, str]) -> dict[str, str]:
    """Add the faults that show in the rows themselves, and prefer them as reasons."""
    game, reasons = likelihood.game, {}
    unseen = [OUTCOMES[i] for i in np.flatnonzero(np.bincount(likelihood.outcomes, minlength=4) == 0)]
    never = f"{' and '.join(unseen)} {'is' if len(unseen) == 1 else 'are'} never seen at stage {game.stage}"
    for name, (_, outcome, covariate) in zip(game.names, game.terms, strict=True):
        values = likelihood.column(covariate)
        if np.ptp(values) < 1e-6:
            reasons[name] = f"{covariate} is constant ({values[0]:g} s) at stage {game.stage}"
        elif OUTCOMES[outcome] in unseen or (unseen and name in found):
            reasons[name] = never
        elif name in found:
            reasons[name] = found[name]
    return reasons
