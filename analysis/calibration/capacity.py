"""What can be said of a new day's capacity without its speeds."""

import numpy as np
from scipy.special import ndtri

from giveway.analysis.calibration.demand import on_clock
from giveway.analysis.calibration.stored import Basis
from giveway.analysis.detectors.day import PER_HOUR, Day

_USUALLY = 0.66  # of the calibration days


def capacity_factors(basis: Basis, day: Day, count: int) -> np.ndarray:
    """A factor on capacity for each of `count` runs, spread as the calibration days' were.

    While a queue stands, its bottleneck's counts are its capacity. So where one usually does, the day's
    counts move the middle, by no more than one standard deviation, and half the variance is left.
    """
    spread = float(np.std(basis.factors, ddof=1)) if len(basis.factors) > 1 else 0.0
    starts, seen, usual = [other.start_s for other in basis.days], [], []
    for neck in basis.bottlenecks:
        active = on_clock(
            [1.0 * neck.active(other, basis.free_kmh) for other in basis.days], starts, day.times_s
        )
        flow = on_clock([other.flow_vph[neck.gap + 1] for other in basis.days], starts, day.times_s)
        use = (active >= _USUALLY) & np.isfinite(flow + day.flow_vph[neck.gap + 1])
        seen += day.flow_vph[neck.gap + 1, use].tolist()
        usual += flow[use].tolist()
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    if len(seen) < PER_HOUR:
        return 1 + spread * quantiles
    return 1 + np.clip(sum(seen) / sum(usual) - 1, -spread, spread) + spread / np.sqrt(2) * quantiles
