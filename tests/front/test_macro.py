import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import giveway
from giveway._cli.macro import macro as command
from giveway._jobs.macro.lattice import lengths_to_try, share_and_error
from giveway._study.macro import section
from giveway.analysis.plots.macro import plot_macro_late, plot_macro_position, plot_macro_ttc

CASE_B = {"travel_rate_per_m": 0.06, "passing_rate_per_m": 0.12}


def test_the_command_and_the_function_have_the_same_defaults():
    ours, theirs = (inspect.signature(f).parameters for f in (command, giveway.macro))
    assert ours.keys() ^ theirs.keys() == {"as_json", "progress"}
    assert all(ours[name].default == theirs[name].default for name in ours.keys() & theirs.keys())


def test_the_papers_case_a_from_the_command_line(cli):
    found = cli("macro", "--length-m", 200, "--treatment", "paper", "--json").json
    assert found["yield_probability"] == pytest.approx(0.0529382760, abs=1e-9)
    assert found["methods"]["exact"]["yield_probability"] == pytest.approx(0.0008262507, abs=1e-9)
    assert found["design"] is None
    settings = json.loads(Path(found["out"], "giveway.json").read_text())["settings"]
    assert giveway.macro(**settings).summary.to_dict() == found["methods"]
    assert cli("macro", "--length-m", 100, "--out", found["out"]).code == 2


def test_flows_become_rates():
    # Case B's mean spacings are 40 + 1 / 0.06 m at 80 km/h, and 50 + 1 / 0.12 m at 100 km/h.
    flows = {"travel_flow_vph": 80_000 / (40 + 1 / 0.06), "passing_flow_vph": 100_000 / (50 + 1 / 0.12)}
    by_flow, by_rate = giveway.macro(np.int64(200), **flows), giveway.macro(200, **CASE_B)
    assert by_flow.yield_probability == pytest.approx(0.0000020481, abs=1e-10)
    assert by_flow.settings == pytest.approx(by_rate.settings)


def test_the_shortest_lane_in_closed_form_and_by_monte_carlo():
    result = giveway.macro(max_late_share=0.25, lattice_hours=0, **CASE_B)
    exact, drawn = result.design.loc["exact"], result.design.loc["monte_carlo"]
    assert result.settings["length_m"] == exact.shortest_m
    assert result.summary.loc["late_share", "exact"] == pytest.approx(0.25)
    # The range spans four standard errors, and lengths are tried 0.1 m apart.
    assert abs(drawn.shortest_m - exact.shortest_m) <= drawn.shortest_high_m - drawn.shortest_low_m + 0.1
    assert exact.always_from_m > 2 * exact.shortest_m
    assert "lattice" not in result.design.index


def test_the_text_warns_of_longer_lanes_that_fail_and_of_no_answer(cli):
    options = ["--length-m", 200, "--travel-rate-per-m", 0.06, "--lattice-hours", 0, "--longest-m", 200]
    text = cli("macro", *options, "--max-late-share", 0.25).out
    assert "miss the target" in text
    assert "over 200" in text


def test_the_report_has_every_method(tmp_path):
    part = section(tmp_path / "macro")
    assert all((tmp_path / name).is_file() for name, _ in part.figures)
    assert list(part.findings["shortest_m"]) == ["exact", "paper", "monte_carlo", "lattice"]
    assert any("another model" in paragraph for paragraph in part.paragraphs)
    runs = pd.read_csv(tmp_path / "macro/lattice.csv").set_index("length_m")
    assert part.findings["shortest_m"]["lattice"] == runs.index[runs["late_share"] <= 0.1][0]
    assert not any("rounds" in paragraph for paragraph in part.paragraphs)
    # Two hours of 300 veh/h, which arrive at random
    assert abs(runs["mergers"] - 600).max() < 4 * 600**0.5
    shortest, longest = runs.iloc[0], runs.iloc[-1]
    assert shortest.late_share - longest.late_share > 4 * np.hypot(shortest.se, longest.se)


def test_a_short_lattice_run_gives_a_caution_and_no_answer():
    result = giveway.macro(200, max_late_share=0.1, longest_m=70, lattice_hours=0.01)
    assert "lattice" not in result.design.index
    assert "54, 81 and 108 km/h" in result.notes[0]
    assert "too few" in result.notes[1]


def test_heavy_traffic_gets_cautions():
    flows = {"travel_flow_vph": 1900, "passing_flow_vph": 1900, "ramp_flow_vph": 3600}
    notes = giveway.macro(200, max_late_share=0.1, longest_m=70, lattice_hours=0.5, **flows).notes
    assert "95% of the most" in notes[0]
    assert "never got onto it" in notes[-2]
    assert "ramp jams" in notes[-1]
    assert giveway.macro(200).notes == ()


def test_lattice_lengths_are_whole_cells_within_the_range():
    lengths = lengths_to_try(50, 1000)
    assert (lengths[:3].tolist(), lengths[-1]) == ([52.5, 60, 67.5], 997.5)
    assert not (lengths % 7.5).any()


def test_the_lattices_error_allows_for_late_merges_coming_in_runs():
    share, error = share_and_error(np.repeat([True, False] * 10, 100))
    assert (share, error) == pytest.approx((0.5, 0.5 / 19**0.5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "--length-m 200"),
        ("--length-m nan", "Error: --length-m is nan"),
        ("--length-m 1e9", "--length-m is"),
        ("--length-m 200 --travel-flow-vph 2000", "less than 2,000 veh/h"),
        ("--length-m 200 --passing-flow-vph 2500", "--passing-flow-vph is 2500"),
        ("--length-m 200 --travel-flow-vph 0", "--travel-flow-vph is 0"),
        ("--length-m 200 --travel-flow-vph 900 --travel-rate-per-m 0.03", "Give one of them"),
        ("--length-m 200 --ramp-speed-kmh 80", "They are 80, 80 and 100"),
        ("--length-m 200 --treatment papers", "Did you mean paper"),
        ("--length-m 200 --draws 1000000000", "--draws is"),
        ("--max-late-share 10", "--max-late-share is 10"),
        ("--max-late-share 0.1 --longest-m 40", "Raise --longest-m, or lower --late-s."),
        ("--max-late-share 0.01 --longest-m 300", "No lane of up to 300 m"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, arguments, message):
    outcome = cli("macro", *arguments.split())
    assert (outcome.code, outcome.out, list(Path().iterdir())) == (2, "", [])
    assert message in outcome.err
    assert "_" not in outcome.err


@pytest.mark.parametrize(
    ("plot", "table"), [(plot_macro_position, "position"), (plot_macro_ttc, "ttc"), (plot_macro_late, "late")]
)
def test_plots_draw_the_results_on_the_callers_axes(plot, table):
    result, ax = giveway.macro(200, draws=1000), Figure().add_subplot()
    assert plot(result, ax=ax) is ax.figure
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), getattr(result, table)["exact"])


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"ramp_flow_vph": 900}, "--ramp-flow-vph has no effect"),
        ({"ramp_flow_vph": 900, "max_late_share": 0.2, "lattice_hours": 0}, "--ramp-flow-vph has no effect"),
        ({"preset": "motorway"}, "--preset has no effect"),
        ({"lattice_hours": 1}, "--lattice-hours has no effect"),
        ({"passing_min_spacing_m": 30}, "--passing-min-spacing-m has no effect"),
        ({"treatment": "paper", "short_ttc_s": 15}, "no times to collision above 12 s"),
        ({"max_late_share": 0.001, "lattice_hours": 0}, "Raise --draws"),
    ],
)
def test_a_setting_without_effect_is_warned_of_and_shown(options, note):
    with pytest.warns(UserWarning, match=note):
        result = giveway.macro(200, draws=1000, **options)
    assert len(result.notes) == 1
    assert note in repr(result)
    assert "<table>" in result._repr_html_()
