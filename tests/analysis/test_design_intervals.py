import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from giveway.analysis.designs import tables, words
from giveway.analysis.designs.intervals import (
    FEWEST,
    RISK,
    chance_interval,
    change_of_chance,
    mean_interval,
    next_count,
    risk_of_each,
)

TRIALS = 400
SLACK = 3 * math.sqrt(RISK * (1 - RISK) / TRIALS)


def test_a_symmetric_sample_gets_students_interval():
    values = np.array([1.0, 2, 3, 4, 5])
    assert mean_interval(values, RISK)[1:] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_a_long_tail_lengthens_its_own_side_only():
    values = np.random.default_rng(1).exponential(size=20)
    found, plain = mean_interval(values, RISK), stats.ttest_1samp(values, 0).confidence_interval()
    assert (found.low, found.high > plain.high) == (pytest.approx(plain.low), True)
    assert mean_interval(-values, RISK).low == pytest.approx(-found.high)


def test_a_chance_that_was_never_seen_is_not_ruled_out():
    wilson = stats.binomtest(0, 20).proportion_ci(method="wilson")
    assert chance_interval(np.zeros(20), RISK)[1:] == pytest.approx(wilson)
    change = change_of_chance(np.zeros(20), RISK)
    assert change.low < -0.1 < 0.1 < change.high


@pytest.mark.parametrize("designs", [2, 4])
@pytest.mark.parametrize("breakdown", [0, 0.3])
def test_equal_designs_are_told_apart_one_time_in_twenty_despite_the_stopping_rule(designs, breakdown):
    rng, wrong = np.random.default_rng(2), 0
    for _ in range(TRIALS):
        delay = rng.normal(size=(designs, 200)) + 10 * (rng.random((designs, 200)) < breakdown)
        pairs = [delay[b] - delay[a] for a in range(designs) for b in range(a + 1, designs)]
        count, wanted = FEWEST, 0.45 * pairs[0].std()
        while True:
            found = [mean_interval(pair[:count], risk_of_each(designs)) for pair in pairs]
            reach = max(each.reach for each in found[: designs - 1])
            if count == (count := next_count(count, reach, wanted, 200)):
                break
        wrong += any(each.sign for each in found)
    assert wrong / TRIALS < RISK + SLACK


def runs_of(**delays):
    noise = np.random.default_rng(3).normal(size=(len(delays), 30))
    days = 100 + np.arange(30) * 10  # far wider than the differences, so only pairing can show them
    return pd.concat(
        pd.DataFrame({"name": name, "total_delay_vh": days + shift + own, "breakdown": 0.0})
        for (name, shift), own in zip(delays.items(), noise, strict=True)
    ).assign(max_congested_length_m=0.0)


def test_the_words_follow_the_paired_intervals():
    runs = runs_of(base=0, same=0, good=-5, bad=5)
    assert list(tables.summary(runs, "total_delay_vh", set())["verdict"]) == [
        "base",
        "cannot tell",
        "better",
        "worse",
    ]
    best, same, good, bad, _ = words.findings(runs, "total_delay_vh", set(), False)
    assert best.startswith("good is the best")
    assert same.startswith("The runs cannot tell same from base")
    assert good.startswith("good is better than base") and " less total delay" in good
    assert bad.startswith("bad is worse than base") and " more total delay" in bad
    tied = words.findings(runs_of(base=0, a=-5, b=-5), "total_delay_vh", set(), False)[0]
    assert tied in (
        "The runs cannot tell which of a and b is best.",
        "The runs cannot tell which of b and a is best.",
    )
