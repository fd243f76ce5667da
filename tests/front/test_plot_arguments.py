import pandas as pd
import pytest

import giveway

SUBJECTS = ("crosswalk", "macro", "convergence", "link_flows", "travel_times", "estimates", "outcomes")


@pytest.mark.parametrize("name", [name for name in giveway.__all__ if name[5:].startswith(SUBJECTS)])
@pytest.mark.parametrize("wrong", [None, "results/folder", pd.DataFrame({"x": [1]})])
def test_a_plot_of_the_wrong_thing_names_its_argument(name, wrong):
    with pytest.raises(giveway.InputError, match=r"^(result|fit|table) "):
        getattr(giveway, name)(wrong)
