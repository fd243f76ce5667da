"""The search for driving parameters: CMA-ES proposes them, and feedback fits the rest to each proposal."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d

from giveway._jobs.calibration.feedback import CELL, CELL_RANGE_M, STEP, corrected, with_fitted_scale
from giveway._jobs.calibration.problem import Problem
from giveway._jobs.calibration.runs import Order, Runner
from giveway.analysis.calibration.road import Values, bare_road
from giveway.analysis.calibration.scores import score
from giveway.analysis.calibration.trial import averaged
from giveway.analysis.detectors.day import READING_S, Day, ratio
from giveway.analysis.detectors.queues import best_flows
from giveway.scenarios.reading.keys import ALTERNATIVE, Data

PC = "traffic.cooperators"
RANGES = {
    CELL: CELL_RANGE_M,
    PC: (0.0, 1.0),
    "driving.free_gap": (3.0, 14.0),
    "driving.headway_s": (1.2, 3.0),
    "driving.p2_queued": (0.4, 1.0),
}
_FIRST_PC = 0.2  # cooperators never leave the lane that ramps feed, so with many that lane jams alone
_OTHER_PCS = (0.0, 0.25, 0.5, 0.75)
_LEAST_LANE_VPH = 1900.0  # what a motorway's lane is taken to carry where the data show no more
_HEADROOM = 1.1
# The gain of each round of feedback, in each stage
_START, _PROPOSAL, _FINALIST, _POLISH = (1, 1, 1, 1, 0.7, 0.7), (1, 0.7), (1, 0.7, 0.5), (0.6, 0.4, 0.3)
_POPULATION, _GENERATIONS, _RUNNERS_UP, _SCORING = 6, 2, 1, 2
_FIRST_REPLICATE = 1_000_000  # past any that a scenario can ask for, so the scores' runs are fresh
_AS_GOOD_KMH = 1.0  # a difference in loss that no user would act on


@dataclass(frozen=True)
class Fit:
    values: Values
    loss: float
    speed_rmse_kmh: float
    as_good: bool = True


def free_keys(problem: Problem) -> dict[str, float]:
    """The keys that are fitted, at their values in the preset. Those that the user set are held."""
    held = {*problem.overrides, *(ALTERNATIVE.get(key) for key in problem.overrides)}
    held |= {PC} if problem.first.strategies else set()
    pairs = (
        (key, getattr(getattr(problem.first, key.split(".")[0]), key.split(".")[1]))
        for key in (STEP, *RANGES)
    )
    return {key: value for key, value in pairs if key not in held and value is not None}


def _generations(problem: Problem, effort: float) -> int:
    """Without a queue there is nothing to fit driving to."""
    searched = problem.bottlenecks and len(free_keys(problem).keys() & RANGES.keys()) > 1
    return math.ceil(_GENERATIONS * effort) if searched else 0


def planned_runs(problem: Problem, effort: float) -> int:
    generations = _generations(problem, effort)
    finalists = (2 + _RUNNERS_UP + (len(_OTHER_PCS) - 1) * (PC in free_keys(problem))) * bool(generations)
    rounds = (
        len(_START) + generations * _POPULATION * len(_PROPOSAL) + finalists * (len(_FINALIST) + _SCORING)
    )
    rounds += 2 * len(_POLISH) + problem.first.replicates
    eventful = len({event.day for event in problem.events})
    return 1 + rounds * len(problem.data.days) + eventful * problem.first.replicates


def loss(measured: list[Day], simulated: list[Day], position_m: np.ndarray) -> float:
    """Speed RMSE alone rewards hedging, so flows, travel times and the amount of slow traffic count too."""
    each = [score([day], [made], position_m) for day, made in zip(measured, simulated, strict=True)]
    terms = [
        (
            s.speed_rmse_kmh,
            15 * (1 - s.geh_share),
            5 * (1 - s.travel_time_share),
            50 * abs(s.slow_share - s.measured_slow_share),
        )
        for s in each
    ]
    return float(np.nansum(terms, axis=1).mean())


def _steadied(run: Day) -> Day:
    """One run's waves smoothed in time, as the mean of many runs would have them."""
    known = np.isfinite(run.speed_kmh)
    sums = (
        convolve1d(values, [1.0, 2.0, 1.0], mode="nearest")
        for values in (np.nan_to_num(run.speed_kmh), 1.0 * known)
    )
    return replace(run, speed_kmh=ratio(*sums))


@dataclass
class _Search:
    problem: Problem
    run: Runner

    def simulate(self, candidates: Sequence[Values], replicates: range) -> list[list[list[Day]]]:
        """Each candidate's days' replicates. All candidates get the same random numbers."""
        shifted = range(_FIRST_REPLICATE + replicates.start, _FIRST_REPLICATE + replicates.stop)
        runs = self.run([order for values in candidates for order in self.problem.orders(values, shifted)])
        days = len(self.problem.data.days)
        return [runs[first : first + days] for first in range(0, len(runs), days)]

    def judged(self, values: Values, runs: list[list[Day]]) -> Fit:
        made = [_steadied(averaged(replicates)) for replicates in runs]
        days, at = self.problem.data.days, self.problem.data.stations.position_m
        return Fit(values, loss(days, made, at), score(days, made, at).speed_rmse_kmh)

    def settle(
        self, candidates: Sequence[Values], gains: Sequence[float], replicates: range = range(1)
    ) -> list[Fit]:
        """Rounds of feedback. Each fit has the loss of its last run, and the values corrected once more."""
        for gain in gains:
            every = self.simulate(candidates, replicates)
            candidates = [
                corrected(self.problem, values, runs, gain, hasten=True)
                for values, runs in zip(candidates, every, strict=True)
            ]
        return [self.judged(values, runs) for values, runs in zip(candidates, every, strict=True)]

    def start(self, fit_scale: bool) -> Fit:
        values = self.first_values(fit_scale)
        for number, gain in enumerate(_START[:-1]):
            (runs,) = self.simulate([values], range(1))
            values = corrected(self.problem, values, runs, gain, hasten=True)
            if fit_scale and number in (1, 2):
                values = with_fitted_scale(self.problem, values, runs)
        return self.settle([values], _START[-1:])[0]

    def first_values(self, fit_scale: bool) -> Values:
        """A step at which a plain lane carries a little more than any did, and bottlenecks as measured."""
        problem, days, lanes = self.problem, self.problem.data.days, self.problem.data.stations.lanes
        keys = free_keys(problem)
        keys |= {PC: _FIRST_PC} if PC in keys else {}
        values = Values(keys, problem.free_kmh, {}, np.ones(len(days)), np.full(len(problem.events), 0.7))
        lane_vph = self.lane_capacity(values)
        if STEP in keys:
            wanted = max(_LEAST_LANE_VPH, _HEADROOM * float((best_flows(days) / lanes).max()))
            wanted = wanted if fit_scale and problem.bottlenecks else max(wanted, lane_vph)
            keys[STEP], lane_vph = keys[STEP] * lane_vph / wanted, wanted
        for neck in problem.bottlenecks:
            share = (
                neck.discharge_vph(days, problem.free_kmh, problem.data.events)
                / lanes[neck.gap + 1]
                / lane_vph
            )
            values.capacity[neck.gap] = min(1.0, 0.05 + float(np.nan_to_num(share, nan=0.9)))
        return values

    def lane_capacity(self, values: Values) -> float:
        """What a lane of a plain road takes from an endless queue."""
        road = bare_road(self.problem.layout, values, self.problem.overrides)
        plain: Data = {
            table: road[table]
            for table in ("preset", "seed", "lattice", "driving", "strategies")
            if table in road
        }
        plain |= {
            "time": {"warmup_s": READING_S, "duration_s": 6 * READING_S},
            "road": {"lanes": 3, "length_m": 2000, "speed_limit_kmh": road["road"]["speed_limit_kmh"]},
            "traffic": road.get("traffic", {}) | {"flow_vph": 12_000},
            "detectors": [{"position_m": 1500}],
        }
        ((made,),) = self.run([Order(plain, Day("", 0, *np.zeros((3, 1, 6))), range(1))])
        return float(made.flow_vph.mean() / 3)

    def propose(self, start: Fit, generations: int) -> list[Fit]:
        """Every proposal of CMA-ES. Each begins its feedback from the best so far."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import cma

        names = [key for key in RANGES if key in start.values.keys]
        low, high = np.array([RANGES[name] for name in names]).T
        rng = np.random.default_rng(self.problem.first.seed)
        options = {"popsize": _POPULATION, "bounds": [0, 1], "verbose": -9, "seed": math.nan}
        centre = np.clip(
            (np.array([start.values.keys[name] for name in names]) - low) / (high - low), 0.02, 0.98
        )
        strategy = cma.CMAEvolutionStrategy(
            centre, 0.2, options | {"randn": lambda *shape: rng.standard_normal(shape)}
        )
        fits: list[Fit] = []
        for _ in range(generations):
            best, points = min([start, *fits], key=lambda fit: fit.loss).values, strategy.ask()
            keys = [dict(zip(names, (low + point * (high - low)).tolist(), strict=True)) for point in points]
            fits += self.settle([replace(best, keys=best.keys | own) for own in keys], _PROPOSAL)
            strategy.tell(points, [fit.loss for fit in fits[-len(points) :]])
        return fits

    def finals(self, candidates: list[Values]) -> list[Fit]:
        """Settle each further, and judge it on random numbers that chose none of them. Best first."""
        settled = [fit.values for fit in self.settle(candidates, _FINALIST, range(1, 2))]
        every = self.simulate(settled, range(2, 2 + _SCORING))
        fits = [self.judged(values, runs) for values, runs in zip(settled, every, strict=True)]
        singly = np.array(
            [
                [self.judged(values, [[day[k]] for day in runs]).loss for k in range(_SCORING)]
                for values, runs in zip(settled, every, strict=True)
            ]
        )
        # The standard error of a difference between two fits, from how much each one's runs differ
        error = float(np.sqrt(2 * np.median(singly.var(axis=1, ddof=1)) / _SCORING))
        least = min(fit.loss for fit in fits)
        within = max(_AS_GOOD_KMH, 2 * error)
        return sorted(
            (replace(fit, as_good=fit.loss <= least + within) for fit in fits), key=lambda fit: fit.loss
        )


def search(problem: Problem, run: Runner, effort: float) -> list[Fit]:
    """The fits that were followed to the end, best first."""
    searching, generations = _Search(problem, run), _generations(problem, effort)
    fits = [searching.start(fit_scale=effort > 0)]
    if generations:
        proposals = sorted(searching.propose(fits[0], generations), key=lambda fit: fit.loss)
        best = min(fits[0], proposals[0], key=lambda fit: fit.loss).values
        candidates = [fit.values for fit in (fits[0], *proposals[: 1 + _RUNNERS_UP])]
        if PC in best.keys:
            others = sorted(_OTHER_PCS, key=lambda pc: abs(pc - best.keys[PC]))[1:]
            candidates += [replace(best, keys=best.keys | {PC: pc}) for pc in others]
        fits = searching.finals(candidates)
    values = fits[0].values
    # Fresh random numbers in each round, so that the result does not lean on the luck of any
    for number, gain in enumerate(_POLISH):
        (runs,) = searching.simulate([values], range(10 + 2 * number, 12 + 2 * number))
        values = corrected(problem, values, runs, gain)
    return [replace(fits[0], values=values), *fits[1:]]
