"""Agents that decide for themselves: lane changes and the merge game."""

from collections import Counter

import pytest

from giveway._base.errors import InputError
from giveway.agents.drivers import Cooperator, Defector, Merger
from giveway.sim.mesa_model.highway import Highway
from tests.sim.mesa_model.roads import (
    BUSY,
    RING,
    SHORT,
    STRICT,
    Reckless,
    everyone,
    finished,
    places,
)

pytestmark = STRICT


@pytest.mark.parametrize("road", [BUSY, RING], ids=["open", "ring"])
def test_reckless_drivers_are_held_to_the_rules(road):
    asked, refused = {}, Counter()

    class Watched(Reckless):
        def change_lane(self):
            side = super().change_lane()
            ahead, behind = self.ahead(side), self.behind(side)
            safe = ahead.gap >= self.speed - ahead.speed and behind.gap >= max(0, behind.speed - self.speed)
            exists = 0 <= self.lane + side < 3
            # The closing lane may not be entered in its last vmax + 1 cells.
            signed = road is BUSY and self.lane + side == 2 and 114 <= self.cell < 120
            asked[self.vehicle] = self.lane, side, side and self.can_change(side)
            for reason, broken in (("unsafe", not safe), ("verge", not exists), ("sign", signed)):
                if side and broken:
                    assert not self.can_change(side)
                    refused[reason] += 1
            return side

    model, moved = Highway(road, {"time.warmup": 0}, **everyone(Watched)), 0
    for _ in range(200):
        before = places(model)
        asked.clear()
        model.step()
        after = places(model)
        assert len({place[:2] for place in after.values()}) == len(after)
        for vehicle in before.keys() & after.keys():
            assert (before[vehicle][1] + after[vehicle][2]) % model.settings.road.cells == after[vehicle][1]
        for vehicle in asked.keys() & after.keys():
            lane, side, allowed = asked[vehicle]
            # Of two claims on a cell of the middle lane, one fails.
            possible = {lane + side, lane + side * (lane == 1)} if allowed else {lane}
            assert after[vehicle][0] in possible
            moved += after[vehicle][0] != lane
    assert moved > 200
    assert len(refused) == (3 if road is BUSY else 2)
    result = model.measures()
    if road is BUSY:
        assert result.generated == result.queued + len(model.agents) + result.exited
    else:
        assert (len(model.agents), result.lane_changes_per_step) == (63, moved / 200)


def test_cooperators_can_be_made_to_change_lane_on_a_road_with_no_defectors():
    class KeepsRight(Cooperator):
        def change_lane(self):
            return -1

    model = finished(
        "ring", SHORT | {"traffic.cooperators": 1, "traffic.density": 0.02}, cooperator=KeepsRight
    )
    assert model.agents.get("lane") == [0] * 20


def test_defectors_that_never_change_lane_drive_as_cooperators_do():
    class Reformed(Defector):
        def change_lane(self):
            return 0

    reformed = finished(None, SHORT | {"traffic.cooperators": 0}, defector=Reformed)
    assert places(reformed) == places(finished(None, SHORT | {"traffic.cooperators": 1}))
    assert places(reformed) != places(finished(None, SHORT | {"traffic.cooperators": 0}))


def fixed(outcome):
    class Fixed:
        def merge(self, game):
            return outcome.startswith("merge")

        def give_way(self, game):
            return outcome.endswith("yield")

    return everyone(Fixed)


@pytest.mark.parametrize("outcome", ["merge/yield", "merge/stay", "wait/yield", "wait/stay"])
def test_the_players_choices_are_logged_and_carried_out(outcome):
    model = finished("on-ramp", {"time.steps": 600, "traffic.cooperators": 1}, **fixed(outcome))
    merges = model.merges
    assert set(merges["outcome"]) == {outcome}
    assert merges["observed"].mode()[0] == outcome
    # Cooperators change lane only to yield.
    assert (model.measures().lane_changes_per_step > 0) == outcome.endswith("yield")


def test_choices_count_during_the_warm_up_too():
    warm, cold = (
        finished(BUSY, {"time.warmup": warmup, "time.steps": 300 - warmup}, **everyone(Reckless))
        for warmup in (200, 0)
    )
    assert places(warm) == places(cold)
    late = cold.merges[cold.merges["time_s"] > 200]
    assert warm.merges["outcome"].tolist() == late["outcome"].tolist()


def test_players_are_shown_the_row_that_is_logged():
    shown = []

    class Curious(Merger):
        def merge(self, game):
            assert (game.merger, game.follower.lane) == (self, 0)
            assert game.follower is self.behind(+1).driver
            shown.append(
                (self.vehicle, game.follower.vehicle, game.stage, game.outcome, game.situation["tau2_13"])
            )
            return super().merge(game)

    merges = finished(BUSY, {"time.warmup": 0, "time.steps": 200}, merger=Curious).merges
    assert len(shown) > 50
    assert shown == list(
        merges[["merger", "follower", "stage", "outcome", "tau2_13"]].itertuples(False, None)
    )


@pytest.mark.parametrize(
    ("method", "answer"),
    [("change_lane", None), ("change_lane", True), ("change_lane", 2), ("merge", None), ("give_way", "stay")],
)
def test_a_wrong_answer_names_the_method(method, answer):
    wrong = type("Wrong", (), {method: lambda *_: answer})
    with pytest.raises(InputError, match=rf"\.{method} returned {answer!r}"):
        finished(BUSY, SHORT, **everyone(wrong))
