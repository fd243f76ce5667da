import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy.integrate import quad
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import giveway
from giveway.agents.route import link_time, link_time_integral
from giveway.sim.assignment.static import StaticGame, play_static, system_optimum
from tests.sim.route_oracle import Case, generators, random_case, silent

TWO_EQUILIBRIA = Case([(0, 1, 4, 2), (0, 2, 2, 3), (1, 2, 0, 1), (2, 1, 1, 1)], [(0, 1, 0), (0, 2, 0)])


def started(rng, **options):
    """A random game, with the vehicles in the order in which the game numbers them."""
    case, profile = random_case(rng, **options)
    vehicles, profile = map(list, zip(*sorted(zip(case.vehicles, profile, strict=True)), strict=True))
    case = case._replace(vehicles=vehicles)
    return case, StaticGame(*case.build(profile))


def profile_of(game):
    return [tuple(game.route(vehicle)) for vehicle in game.vehicles]


@pytest.mark.parametrize(
    ("profile", "times", "potential", "stable"),
    [
        ([(0,), (1,)], [6, 5], 11, True),
        ([(1, 3), (0, 2)], [7, 7], 14, True),
        ([(0,), (0, 2)], [8, 9], 15, False),
        ([(1, 3), (1,)], [10, 8], 15, False),
    ],
)
def test_a_game_with_two_equilibria(profile, times, potential, stable):
    game = StaticGame(*TWO_EQUILIBRIA.build(profile))
    assert game.groups().routes.sums(game.link_times()).tolist() == times
    assert game.potential() == potential
    assert (game.nash_gap() == 0) == stable


@pytest.mark.parametrize("best", [True, False])
@given(generators)
def test_a_move_lowers_the_potential_by_the_movers_gain(best, rng):
    case, game = started(rng)
    for vehicle in rng.choice(game.vehicles, 12):
        before, potential = profile_of(game), game.potential()
        savings = case.savings(case.static_times, before, vehicle)
        moved, saved = game.respond(game.vehicles[[vehicle]], None if best else rng)
        gain = savings[profile_of(game)[vehicle]]
        assert potential - game.potential() == pytest.approx(gain) == saved
        assert moved == (gain > 1e-9) == (max(savings.values()) > 1e-9)
        assert not best or gain == pytest.approx(max(savings.values()))


@given(generators)
def test_a_sweep_is_the_same_as_its_single_moves(rng):
    # A sweep carries its bounds from one vehicle to the next, and must keep them valid.
    case, profile = random_case(rng, one_origin=True, most_vehicles=40)
    case = case._replace(links=[(a, b, t + rng.random(), h + rng.random()) for a, b, t, h in case.links])
    swept, stepped = StaticGame(*case.build(profile)), StaticGame(*case.build(profile))
    swept.respond(swept.vehicles)
    for vehicle in stepped.vehicles:
        stepped.respond(stepped.vehicles[[vehicle]])
    assert profile_of(swept) == profile_of(stepped)


@pytest.mark.parametrize("best", [True, False])
@given(generators)
def test_play_ends_at_an_equilibrium(best, rng):
    case, game = started(rng)
    gap, potential = case.gap(case.static_times, profile_of(game)), game.potential()
    history = play_static(game, 1000, None if best else rng, silent)
    assert history[0]["nash_gap"] == pytest.approx(gap, abs=1e-9)
    assert history[0]["potential"] == pytest.approx(potential)
    assert history[-1]["nash_gap"] == 0
    assert case.gap(case.static_times, profile_of(game)) < 1e-9
    assert history[-1]["total_time"] == pytest.approx(sum(case.static_times(profile_of(game))))


@settings(max_examples=200)
@given(generators)
def test_the_least_total_time_lies_between_the_bounds(rng):
    case, game = started(rng, most_vehicles=4)
    profiles = itertools.product(*map(case.routes, game.vehicles))
    least = min(sum(case.static_times(profile)) for profile in profiles)
    best = system_optimum(game, silent)
    assert best.lower_bound - 1e-9 <= least <= best.total_time + 1e-9 <= game.total_time() + 2e-9


def test_an_optimum_that_is_only_local_is_not_called_exact():
    links = pd.DataFrame(TWO_EQUILIBRIA.links, columns=["from", "to", "free_flow_time", "slope"])
    trips = pd.DataFrame({"origin": 0, "destination": [1, 2], "trips": 1, "route": ["2 > 4", "1 > 3"]})
    found = giveway.assign(links, trips).summary
    assert found["optimum_total_time"] == 14
    assert found["optimum_lower_bound"] <= 11
    assert found["optimum_exact"] is False


def test_better_response_can_take_any_faster_route():
    case = Case(
        [(0, 1, 9, 0), (0, 1, 1, 0), (0, 1, 5, 0), (0, 2, 4, 0), (2, 1, 4, 0), (2, 1, 5, 0)], [(0, 1, 0)]
    )
    rng, taken, built = np.random.default_rng(1), Counter(), case.build([(0,)])
    for _ in range(60):
        game = StaticGame(*built)
        game.respond(game.vehicles, rng)
        taken[profile_of(game)[0]] += 1
    assert set(taken) == {(1,), (2,), (3, 4)}


def test_the_beckmann_term_is_the_integral_of_the_link_time():
    curve = 3.0, 800.0, 0.15, 3.5, 0.002
    assert link_time(800, *curve) == pytest.approx(3 * 1.15 + 1.6)
    assert link_time_integral(1234, *curve) == pytest.approx(quad(link_time, 0, 1234, curve)[0])


def test_a_congested_grid_is_at_equilibrium_by_another_shortest_path_code():
    rng = np.random.default_rng(1)
    ends = [(a, b) for a in range(36) for b in range(36) if abs(a // 6 - b // 6) + abs(a % 6 - b % 6) == 1]
    tail, head = np.array(ends).T
    free, capacity = rng.uniform(1, 2, len(ends)), rng.uniform(50, 150, len(ends))
    origin = rng.integers(36, size=150)
    result = giveway.assign(
        pd.DataFrame({"from": tail, "to": head, "free_flow_time": free, "capacity": capacity}),
        pd.DataFrame(
            {"origin": origin, "destination": (origin + rng.integers(1, 36, 150)) % 36, "trips": 30}
        ),
    )
    routes = [np.array(route.split(" > "), int) - 1 for route in result.routes["route"]]
    flow = sum(
        n * np.bincount(r, minlength=len(ends))
        for n, r in zip(result.routes["vehicles"], routes, strict=True)
    )
    assert (flow == result.links["flow"]).all()
    assert result.routes["vehicles"].sum() == 4500
    assert result.routes["route"].is_unique
    for route in routes:
        joined = flow + 1 - np.bincount(route, minlength=len(ends))
        times = free * (1 + 0.15 * (joined / capacity) ** 4)
        fastest = dijkstra(csr_array((times, (tail, head))), indices=tail[route[0]])[head[route[-1]]]
        assert times[route].sum() - fastest < 1e-9
