import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giveway.analysis.macro.design import closed_form_lengths, lengths_that_meet
from giveway.analysis.macro.draws import Draws
from giveway.analysis.macro.formulas import Exact, Paper, Traffic
from giveway.analysis.macro.result import summarise


def traffic(travel_rate, passing_rate):
    return Traffic(60 / 3.6, 80 / 3.6, 100 / 3.6, travel_rate, passing_rate, 40)


A, B, C = traffic(0.03, 0.06), traffic(0.06, 0.12), traffic(0.15, 0.06)
# Nothing here is a round multiple of anything else, as the paper's speeds are.
ODD = Traffic(13, 24, 29, 0.011, 0.004, 23)
SETTINGS = [(A, 200), (B, 200), (A, 100), (C, 200), (ODD, 170), (ODD, 20)]
DRAWS = 400_000


def close(expected):
    return pytest.approx(expected, abs=1e-9, rel=0)


def assert_within_chance(observed, expected, count):
    """Four standard errors, and one draw for events too rare for the normal approximation."""
    se = np.sqrt(np.clip(expected * (1 - expected), 0, 1) / count)
    assert np.all(np.abs(observed - expected) <= 4 * se + 1 / count)


@pytest.mark.parametrize(
    ("road", "length", "expected"),
    [
        (A, 200, (0.0756261086, 0.7562808785, 0.1680930130, 0.7, 0.0529382760)),
        (B, 200, (0.0058646971, 0.5272748243, 0.4668604786, 0.7, 0.0041052880)),
        (A, 100, (0.3164057860, 0.6835942140, 0, 0.7, 0.2214840502)),
        (C, 200, (0.0000022881, 0.0916308193, 0.9083668926, 0.8209876543, 0.0000018785)),
    ],
)
def test_the_papers_groups_and_yield(road, length, expected):
    model = Paper(road)
    assert (*model.groups(length), model.chance_yielding_safer(), model.cases(length)[0]) == close(expected)


@pytest.mark.parametrize(
    ("road", "length", "expected"),
    [
        (A, 200, (0.0008262507, 0.1345090325, 0.2087185725, 0.4647382797, 0.1237885102, 0.0674193544)),
        (B, 200, (0.0000020481, 0.0183135908, 0.0995745864, 0.4070407215, 0.2337566988, 0.2413123544)),
        (A, 100, (0.0165956895, 0.3512837517, 0.3167376439, 0.3153829150, 0, 0)),
        (C, 200, (0.0000005939, 0.0000448060, 0.0391851752, 0.0523476193, 0.6750999451, 0.2333218604)),
    ],
)
def test_the_exact_cases(road, length, expected):
    assert Exact(road).cases(length) == close(expected)
    assert np.abs(Exact(road).groups(length) - Paper(road).groups(length)).max() < 0.0835


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (Paper(A), (0.7875881405, 0.3441488158, 0.8232832380)),
        (Exact(A), (0.7579335716, 0, 0.2305223453)),
        (Paper(B), (0.6360309121, 0.3395197783, 0.8728827636)),
        (Exact(B), (0.6153608996, 0, 0.4655761225)),
    ],
)
def test_positions_and_times_to_collision(model, expected):
    assert (model.position_cdf(200, 150), *model.ttc_cdf(200, [3, 10])) == close(expected)
    assert model.late_share(200, 50) == close(1 - expected[0])


def test_equal_rates():
    road = traffic(0.03, 0.03)
    assert Paper(road).chance_yielding_safer() == close(0.7407407407)
    assert (Paper(road).cases(200)[0], Exact(road).cases(200)[0]) == close((0.0560193397, 0.0091578194))


def test_merges_move_downstream_as_traffic_grows():
    assert [round(Exact(road).mean_position(200)) for road in (A, B, C)] == [87, 113, 144]


def test_the_papers_ttc_has_no_tail():
    assert Paper(A).ttc_cdf(200, 12) == close(1 - 0.0756261086)
    assert np.isnan(Paper(A).ttc_cdf(200, 12.1))


@pytest.mark.parametrize(("road", "length"), SETTINGS)
def test_the_exact_forms_agree_with_monte_carlo(road, length):
    draws, model = Draws(road, DRAWS, np.random.default_rng(1)), Exact(road)
    summary = summarise(road, draws, length, 15, 10)
    assert_within_chance(summary["monte_carlo"][:-1], summary["exact"][:-1], DRAWS)
    mean = summary.loc["mean_position_m"]
    assert abs(mean["monte_carlo"] - mean["exact"]) < 4 * mean["monte_carlo_se"]
    merges = draws.merges(length)
    places, times = np.linspace(0, length, 9), np.linspace(0, 40, 17)
    assert_within_chance(
        (merges.position <= places[:, None]).mean(1), model.position_cdf(length, places), DRAWS
    )
    assert_within_chance((merges.ttc < times[:, None]).mean(1), model.ttc_cdf(length, times), DRAWS)


@pytest.mark.parametrize(("road", "length"), SETTINGS)
def test_the_papers_forms_agree_with_monte_carlo(road, length):
    rng, model, reach = np.random.default_rng(1), Paper(road), road.reach(length)
    parts = rng.exponential(1 / road.travel_rate, (4, DRAWS))
    y2, y4 = parts[0], road.min_spacing + parts[1] + parts[2]
    y3 = parts[3] + rng.exponential(1 / road.passing_rate, DRAWS)
    group = ((y2 <= reach).astype(int) + (y4 <= reach))[y4 > y2]
    groups = model.groups(length)
    assert_within_chance(np.bincount(group, minlength=3) / len(group), groups, len(group))
    safer = (y3 > road.closing_ratio * y2)[y3 > y2]
    assert_within_chance(safer.mean(), model.chance_yielding_safer(), len(safer))
    # Each group's merge position follows its own vehicle's lag, cut off at the end of the lane.
    lags = [y[y <= reach] for y in (y2, y4) if (y <= reach).any()]
    half = groups[0] + sum(g * np.mean(y <= 0.8 * reach) for g, y in zip(groups[1:], lags, strict=False))
    assert_within_chance(half, model.position_cdf(length, 0.8 * length), min(map(len, lags)))


@pytest.mark.parametrize("road", [A, C, ODD])
def test_the_quick_count_of_late_merges_is_the_plain_count(road):
    draws = Draws(road, 5000, np.random.default_rng(1))
    lengths = np.array([10, 50, 51, 119, 140, 200, 333, 900.0])
    plain = [np.mean(length - draws.merges(length).position < 50) for length in lengths]
    assert draws.late_share(lengths, 50) == close(plain)


@given(
    st.sampled_from([Exact, Paper]),
    st.tuples(st.floats(0.3, 40), st.floats(0.003, 30), st.floats(0.003, 30)),
    st.tuples(st.floats(-6, 6), st.floats(-6, 6)),
    st.floats(0, 1000),
    st.floats(1, 5000),
)
def test_any_accepted_input_gives_proper_distributions(treatment, steps, powers, spacing, length):
    model = treatment(Traffic(*np.cumsum(steps), 10 ** powers[0], 10 ** powers[1], spacing))
    cases = model.cases(length)
    assert cases.min() >= 0
    assert cases.sum() == close(1)
    positions = model.position_cdf(length, np.linspace(0, length, 50))
    assert (positions[0], positions[-1]) == close((cases[:2].sum(), 1))
    times = model.ttc_cdf(length, np.linspace(0, length / steps[0], 50))
    assert min(np.diff(positions).min(), np.diff(times).min()) > -1e-9
    assert 0 <= model.mean_position(length) <= length


def test_a_falling_share_has_one_answer():
    # While xi is below the minimum spacing, the share is exp(-rate xi) (exp(rate d) - 1), d = 50 / 3.
    expected = 3 * np.log(np.expm1(0.5) / 0.3) / 0.03
    assert closed_form_lengths(Exact(A), 50, 0.3, 1000) == pytest.approx((expected, expected), abs=1e-6)


@pytest.mark.parametrize("model", [Exact(B), Paper(B)])
def test_a_longer_lane_can_miss_a_target_that_a_shorter_one_meets(model):
    shortest, always = closed_form_lengths(model, 50, 0.25, 1000)
    assert shortest < 120 < 200 < always
    assert model.late_share([shortest, always], 50) == close([0.25, 0.25])
    assert model.late_share(np.linspace(1, shortest - 0.01, 999), 50).min() > 0.25
    assert model.late_share(200, 50) > 0.25
    assert model.late_share(np.linspace(always + 0.01, 1000, 999), 50).max() < 0.25


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ([0.1, 0.1, 0.1, 0.1], (1, 1)),
        ([0.9, 0.5, 0.6, 0.1], (2, 4)),
        ([0.9, 0.1, 0.1, 0.6], (2, np.nan)),
        ([0.9, 0.9, 0.9, 0.6], (np.nan, np.nan)),
        ([np.nan, 0.1, np.nan, 0.1], (2, 4)),
    ],
)
def test_lengths_that_meet_a_target(shares, expected):
    np.testing.assert_equal(tuple(lengths_that_meet(np.arange(1.0, 5), np.array(shares), 0.5)), expected)
