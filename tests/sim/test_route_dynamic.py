import itertools

import numpy as np
import pytest
from hypothesis import given, settings

from giveway.scenarios.reading.network import Routes
from giveway.sim.assignment import dynamic
from giveway.sim.assignment.dynamic import DynamicGame, assign_in_order, play_dynamic
from tests.sim.route_oracle import Case, generators, random_case, silent, switched

NECK = Case([(0, 1, 1, 1), (0, 1, 4, 1), (1, 2, 1, 5)], [(0, 2, 0), (0, 2, 1), (0, 2, 2)])
FAST, SLOW = (0, 2), (1, 2)
# Each vehicle takes two links of a ring, or a bypass. It wants the ring only if the next one does not.
RING = Case(
    [(n, (n + 1) % 3, 1, 4) for n in range(3)] + [(n, (n + 2) % 3, 3, 1) for n in range(3)],
    [(n, (n + 2) % 3, 0) for n in range(3)],
)


def profile_of(game):
    return [tuple(game.routes.route(vehicle)) for vehicle in range(len(game.order))]


def ordered(case):
    game = DynamicGame(*case.build())
    assert assign_in_order(game, silent).stopped == "equilibrium"
    return game


def test_ordered_assignment_of_six_vehicles():
    p, q, r, s = range(4)
    vehicles = [(0, 3, 0), (0, 1, 0), (0, 3, 1), (0, 2, 2), (0, 1, 3), (0, 3, 3)]
    game = ordered(Case([(0, 1, 2, 3), (0, 2, 4, 1), (2, 1, 2, 1), (1, 3, 1, 2)], vehicles))
    assert profile_of(game) == [(p, s), (p,), (q, r, s), (q,), (p,), (q, r, s)]
    assert game.arrival.tolist() == [3, 5, 8, 6, 8, 10]


def test_a_fastest_route_need_not_stay_fastest_when_a_later_vehicle_moves():
    game = DynamicGame(*NECK.build([FAST, SLOW, SLOW]))
    assert game.arrival.tolist() == [2, 7, 12]
    assert game.deviation(1).route is None
    game = DynamicGame(*NECK.build([FAST, SLOW, FAST]))
    assert game.arrival.tolist() == [2, 12, 7]
    assert game.deviation(1) == (list(FAST), 5, True)
    game = ordered(NECK)
    assert (profile_of(game), game.arrival.tolist()) == ([FAST] * 3, [2, 7, 12])


def test_the_dynamic_game_has_no_potential():
    case = Case([(0, 1, 1, 2)] * 2, [(0, 1, 0), (0, 1, 1)])
    cycle = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    arrivals = [DynamicGame(*case.build([(a,), (b,)])).arrival.tolist() for a, b in cycle]
    assert arrivals == [[1, 3], [1, 2], [1, 3], [1, 2], [1, 3]]
    assert sum(arrivals[move + 1][move % 2] - arrivals[move][move % 2] for move in range(4)) == 2


@settings(max_examples=300)
@given(generators)
def test_ordered_assignment_is_an_equilibrium_that_later_vehicles_cannot_disturb(rng):
    case, anyhow = random_case(rng, one_origin=True)
    game = ordered(case)
    profile = profile_of(game)
    assert case.arrivals(profile) == game.arrival.tolist()
    assert case.gap(case.arrivals, profile) == 0
    kept = rng.integers(1, len(profile))
    mixed = profile[:kept] + anyhow[kept:]
    assert case.arrivals(mixed)[:kept] == game.arrival[:kept].tolist()
    assert all(max(case.savings(case.arrivals, mixed, vehicle).values()) == 0 for vehicle in range(kept))


@settings(max_examples=400)
@given(generators)
def test_deviations_agree_with_trying_every_route(rng):
    case, profile = random_case(rng, most_vehicles=12)
    game = DynamicGame(*case.build(profile))
    assert game.arrival.tolist() == case.arrivals(profile)
    for vehicle in range(len(profile)):
        savings = case.savings(case.arrivals, profile, vehicle)
        best, better = game.deviation(vehicle), game.deviation(vehicle, rng)
        assert best.saving == pytest.approx(max(savings.values()), abs=1e-9)
        assert (best.route is None) == (better.route is None)
        for found in best, better:
            assert found.sure
            assert savings[tuple(found.route or profile[vehicle])] == found.saving


@pytest.mark.parametrize("sweeps", [True, False])
@given(generators)
def test_day_to_day_play_settles_with_one_origin(sweeps, rng):
    case, profile = random_case(rng, one_origin=True)
    game = DynamicGame(*case.build(profile))
    history, stopped = play_dynamic(game, 300, None if sweeps else rng, silent)
    assert history[0]["nash_gap"] == pytest.approx(case.gap(case.arrivals, profile), abs=1e-9)
    assert stopped == "equilibrium"
    assert case.gap(case.arrivals, profile_of(game)) < 1e-9


def test_a_game_with_no_equilibrium_is_reported_as_unsettled():
    profiles = itertools.product(*map(RING.routes, range(3)))
    assert min(RING.gap(RING.arrivals, list(profile)) for profile in profiles) > 0
    for rng, why in (None, "cycle"), (np.random.default_rng(1), "round limit"):
        game = DynamicGame(*RING.build())
        history, stopped = play_dynamic(game, 20, rng, silent)
        assert stopped == why
        assert history[-1]["nash_gap"] == RING.gap(RING.arrivals, profile_of(game))


def test_a_search_that_is_cut_short_claims_no_equilibrium(monkeypatch):
    # The second vehicle loses a tie at the last link, whichever of its 2**4 routes it takes.
    links = [(4, 5, 1, 3), (6, 4, 4, 1)] + [(n, n + 1, 1, 1) for n in range(4)] * 2
    built = Case(links, [(6, 5, 0), (0, 5, 0)]).build()
    assert play_dynamic(DynamicGame(*built), 5, None, silent).stopped == "equilibrium"
    monkeypatch.setattr(dynamic, "MAX_BRANCHES", 10)
    assert play_dynamic(DynamicGame(*built), 5, None, silent).stopped == "unverified"


def test_one_route_is_replaced_without_disturbing_the_rest():
    profile = [(1, 2), (3,), (4, 5, 6)]
    routes = Routes.of(profile).replace(1, [7, 8, 9])
    assert [tuple(routes.route(index)) for index in range(3)] == switched(profile, 1, (7, 8, 9))
