"""Which societies a crosswalk study holds, and running each through every scenario."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from giveway.analysis.crosswalk.population import SYNTHETIC_GESTURES, draw_population
from giveway.analysis.crosswalk.result import MEASURES, RUN_KEYS, SCENARIOS, distribution, histogram, measure
from giveway.analysis.crosswalk.survey import NO_GESTURE, ROLES, SYNTHETIC_SITE, paired
from giveway.sim.learning.crosswalk import learn

_PEOPLE_COLUMNS = [*RUN_KEYS, "role", "respondent", "go", "gesture_rate", "go_without", "go_with"]
_POPULATION, _MEETINGS = 0, 1


@dataclass(frozen=True)
class Society:
    """The people of one site who rated both no gesture and `gesture`."""

    site: str
    gesture: str
    # Pedestrians, then drivers
    respondents: tuple[Sequence[str], ...]
    # Their ratings in a given replicate, by person, (no gesture, the gesture) and outcome
    ratings: Callable[[int], Sequence[np.ndarray]]

    @property
    def scenarios(self) -> list[str]:
        return ["nobody"] if self.gesture == NO_GESTURE else list(SCENARIOS)

    @property
    def meetings_per_round(self) -> int:
        return len(self.scenarios) * sum(map(len, self.respondents))


def _stream(seed: int, replicate: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replicate, purpose)))


def synthetic_society(people: int, seed: int) -> Society:
    """Each replicate draws a new population."""
    names = [str(number + 1) for number in range(people)]
    return Society(
        SYNTHETIC_SITE,
        SYNTHETIC_GESTURES[1],
        (names, names),
        lambda replicate: draw_population(people, _stream(seed, replicate, _POPULATION)),
    )


def surveyed_societies(survey: pd.DataFrame) -> tuple[list[Society], list[str]]:
    """A society for each site and gesture, and a note wherever respondents had to be left out."""
    societies, notes = [], []
    for site, rows in survey.groupby("site", observed=True):
        gestures = [g for g in rows["gesture"].drop_duplicates().sort_values() if g != NO_GESTURE]
        sides = [rows[rows["role"] == role] for role in ROLES]
        for gesture in gestures or [NO_GESTURE]:
            names, ratings = zip(*(paired(side, [NO_GESTURE, gesture]) for side in sides), strict=True)
            rated = " and ".join(dict.fromkeys([NO_GESTURE, gesture]))
            for role, side, kept in zip(ROLES, sides, names, strict=True):
                if (everybody := side["respondent"].nunique()) > len(kept) > 0:
                    notes.append(
                        f"{site}: {len(kept)} of {everybody} {role}s rated {rated}. "
                        f"Only they are in the tests and the learning for {gesture}."
                    )
            if not all(map(len, names)):
                role = ROLES[[len(n) for n in names].index(0)]
                notes.append(f"{site}: no {role} rated {rated}, so there is no learning for {gesture}.")
                continue
            societies.append(Society(site, gesture, names, _always(ratings)))
    return societies, notes


def _always(ratings: Sequence[np.ndarray]) -> Callable[[int], Sequence[np.ndarray]]:
    return lambda replicate: ratings


def run_societies(
    societies: Sequence[Society],
    starts: Sequence[str],
    *,
    rounds: int,
    replicates: int,
    split_ties: bool,
    seed: int,
    advance: Callable[[float], None],
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A row for each run; the final distributions; and a row for each person in the first replicate."""
    runs, people, histograms = [], [], defaultdict(list)
    for society, replicate in product(societies, range(replicates)):
        ratings = society.ratings(replicate)
        for start, scenario in product(starts, society.scenarios):
            # Every run of a replicate has the same meetings, which keeps sampling noise out of comparisons.
            sides = learn(
                *(side[:, SCENARIOS[scenario]] for side in ratings),
                start=start,
                rounds=rounds,
                split_ties=split_ties,
                rng=_stream(seed, replicate, _MEETINGS),
                advance=advance,
            )
            key = dict(zip(RUN_KEYS, (society.site, society.gesture, scenario, start), strict=True))
            sizes = {"pedestrians": len(sides[0]), "drivers": len(sides[1])}
            runs.append(key | {"replicate": replicate} | sizes | measure(*sides))
            for role, names, side in zip(ROLES, society.respondents, sides, strict=True):
                histograms[(*key.values(), role)].append(histogram(side))
                if replicate == 0:
                    people.append(side.assign(**key, role=role, respondent=list(names)))
    everybody = pd.concat(people, ignore_index=True) if people else pd.DataFrame()
    return (
        pd.DataFrame(runs, columns=[*RUN_KEYS, "replicate", "pedestrians", "drivers", *MEASURES]),
        distribution(histograms),
        everybody.reindex(columns=_PEOPLE_COLUMNS),
    )
