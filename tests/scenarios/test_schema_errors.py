"""What is said of a key that is unknown, or whose value is of the wrong kind or length."""

import datetime
import math
import re

import pytest

import giveway
from giveway._base.toml import validate
from giveway.scenarios.reading.corridor import Corridor
from giveway.scenarios.reading.site import Site
from giveway.scenarios.reading.tables import Tables


def refusal(data):
    with pytest.raises(giveway.InputError) as refused:
        giveway.load(data)
    return str(refused.value).removeprefix("scenario: ")


@pytest.mark.parametrize(
    ("table", "key"),
    [("classes", "length_m"), ("classes", "vmax"), ("ramps", "cells"), ("strategies", "flow_vph")],
)
def test_a_key_of_one_entry_is_not_sent_to_a_table_where_it_means_something_else(table, key):
    message = refusal({table: [{"name": "a", key: 12}]})
    assert re.search(f"{table}.0.{key} is not a known key. (Choose from|Did you mean)", message)
    assert "belongs" not in message


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"ramps": [{"preset": "recommended"}]}, "It belongs in [ramps.game]."),
        ({"ramps": [{"game": {"nose_m": 1}}]}, "It belongs in [[ramps]]."),
        (
            {"ramps": [{"seed": 1}]},
            "If it is meant for the whole file, put it at the top, above every table.",
        ),
        ({"road": {"gap_factor": 1}}, "It belongs in [[strategies]]."),
        ({"road": {"nose_m": 1}}, "These tables have that key: [[ramps]], [[exits]]."),
        (
            {"traffic": {"demand": [{"time_s": 0, "factor": 1, "flow_vph": 1}]}},
            "If it is not meant for this entry alone, put it in [traffic].",
        ),
        ({"slow_zones": [{"from_km": 1}]}, "Did you mean from_m?"),
        ({"classes": [{}] * 8}, "classes has 8 entries. Give it at most 7."),
        ({"ramps": [{"game": {"a": [1]}}]}, "ramps.0.game.a has 1 entry. Give it exactly 5."),
        ({"ramps": [{"game": {"a": {}}}]}, "ramps.0.game.a is {}. It must be a list in square brackets."),
        ({"ramps": [{"demand": {}}]}, "Write [[ramps.demand]], with double brackets."),
        ({"ramps": [1]}, "ramps.0 must be a table, as in [[ramps]]."),
        ({"classes": [{"name": ""}]}, "Give it at least 1 character."),
    ],
)
def test_the_advice_fits_the_key(data, message):
    assert refusal(data).endswith(message)


def test_a_key_that_takes_two_kinds_of_value_is_named_once():
    assert refusal({"driving": {"free_gap": "x"}}) == "driving.free_gap is 'x'. It must be a number."


@pytest.mark.parametrize("model", [Tables, Site, Corridor])
def test_no_message_is_in_the_words_of_pydantic(model):
    values = [None, "", "x" * 2000, -1, 1.5, math.nan, True, [], [[1]], [{}] * 40, {1: 1}, datetime.time(1)]
    messages = []
    for key in model.model_fields:
        for value in values:
            try:
                validate(model, {key: value}, "file")
            except giveway.InputError as error:
                messages += str(error).split("\n")
    jargon = re.compile(r"should|\bvalid\b|after validation|function-|\[key\]|Check the kind")
    assert messages
    assert [message for message in messages if jargon.search(message)] == []


def test_a_key_with_another_kind_of_unit_is_no_hint():
    assert "from_s is not a known key. Choose from" in refusal({"slow_zones": [{"from_s": 100}]})
