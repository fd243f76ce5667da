"""giveway: a microscopic traffic simulator in which drivers play games.

The names in `__all__` are the public interface. Everything else is private and may change.
"""

import importlib as _importlib
import os as _os
import typing as _typing

# In a clone the subpackages sit beside this folder. Python started there finds this copy first.
if not _os.path.isdir(_os.path.join(__path__[0], "sim")):
    __path__.append(_os.path.dirname(__path__[0]))

from giveway.scenarios.versions import VERSION as __version__  # noqa: F401

# Each name is imported on first use, so that `giveway --help` need not load numba or pandas.
_HOMES = {
    "InputError": "giveway.scenarios.errors",
    "load": "giveway.scenarios.loader",
    "run": "giveway._jobs.run",
    "sweep": "giveway._jobs.sweep",
    "classify": "giveway._jobs.dilemmas",
    "evolve": "giveway._jobs.evolve",
    "study": "giveway._jobs.study",
    "fit": "giveway._jobs.fit",
    "compare": "giveway._jobs.fit",
    "load_fit": "giveway._jobs.fit",
    "extract": "giveway._jobs.extract",
    "macro": "giveway._jobs.macro",
    "crosswalk": "giveway._jobs.crosswalk",
    "assign": "giveway._jobs.assign",
    "app": "giveway._jobs.app",
    "Highway": "giveway.sim.mesa_model",
    "Cooperator": "giveway.agents.drivers",
    "Defector": "giveway.agents.drivers",
    "Merger": "giveway.agents.drivers",
    "plot_outcomes": "giveway.analysis.plots.merge",
    "plot_estimates": "giveway.analysis.plots.merge",
    "crosswalk_template": "giveway._jobs.crosswalk_files",
    "plot_crosswalk_ratings": "giveway.analysis.plots.crosswalk",
    "plot_crosswalk_dominance": "giveway.analysis.plots.crosswalk",
    "plot_crosswalk_learning": "giveway.analysis.plots.crosswalk",
    "plot_crosswalk_choice": "giveway.analysis.plots.crosswalk",
    "plot_macro_position": "giveway.analysis.plots.macro",
    "plot_macro_ttc": "giveway.analysis.plots.macro",
    "plot_macro_late": "giveway.analysis.plots.macro",
    "plot_convergence": "giveway.analysis.plots.assignment",
    "plot_link_flows": "giveway.analysis.plots.assignment",
    "plot_travel_times": "giveway.analysis.plots.assignment",
    "plot_time_space": "giveway.analysis.plots.road",
    "plot_flow_speed": "giveway.analysis.plots.road",
    "plot_flux_density": "giveway.analysis.plots.sweeps",
    "plot_flux_against": "giveway.analysis.plots.sweeps",
    "plot_flux_contours": "giveway.analysis.plots.sweeps",
    "plot_class_map": "giveway.analysis.plots.dilemmas",
    "plot_deficit_map": "giveway.analysis.plots.dilemmas",
    "plot_payoffs": "giveway.analysis.plots.dilemmas",
    "plot_evolution": "giveway.analysis.plots.dilemmas",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'giveway' has no attribute {name!r}")
    return getattr(_importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
