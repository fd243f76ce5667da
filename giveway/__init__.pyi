# The public interface. Editors read this file, and so does __init__.py, to import each name on first use.

from ._app.job import app as app
from ._base.errors import InputError as InputError
from ._jobs.assign import assign as assign
from ._jobs.crosswalk.files import crosswalk_template as crosswalk_template
from ._jobs.crosswalk.job import crosswalk as crosswalk
from ._jobs.designs import designs as designs
from ._jobs.dilemmas import classify as classify
from ._jobs.evolve import evolve as evolve
from ._jobs.extract import extract as extract
from ._jobs.fit import compare as compare
from ._jobs.fit import fit as fit
from ._jobs.fit import load_fit as load_fit
from ._jobs.macro.job import macro as macro
from ._jobs.run import run as run
from ._jobs.sweep import sweep as sweep
from ._study.study import study as study
from .agents.drivers import Cooperator as Cooperator
from .agents.drivers import Defector as Defector
from .agents.drivers import Merger as Merger
from .agents.rules import rule as rule
from .analysis.plots.assignment import plot_convergence as plot_convergence
from .analysis.plots.assignment import plot_link_flows as plot_link_flows
from .analysis.plots.assignment import plot_travel_times as plot_travel_times
from .analysis.plots.crosswalk import plot_crosswalk_choice as plot_crosswalk_choice
from .analysis.plots.crosswalk import plot_crosswalk_dominance as plot_crosswalk_dominance
from .analysis.plots.crosswalk import plot_crosswalk_learning as plot_crosswalk_learning
from .analysis.plots.crosswalk import plot_crosswalk_ratings as plot_crosswalk_ratings
from .analysis.plots.dilemmas import plot_class_map as plot_class_map
from .analysis.plots.dilemmas import plot_deficit_map as plot_deficit_map
from .analysis.plots.dilemmas import plot_evolution as plot_evolution
from .analysis.plots.dilemmas import plot_payoffs as plot_payoffs
from .analysis.plots.macro import plot_macro_late as plot_macro_late
from .analysis.plots.macro import plot_macro_position as plot_macro_position
from .analysis.plots.macro import plot_macro_ttc as plot_macro_ttc
from .analysis.plots.merge import plot_estimates as plot_estimates
from .analysis.plots.merge import plot_outcomes as plot_outcomes
from .analysis.plots.road import plot_flow_speed as plot_flow_speed
from .analysis.plots.road import plot_speed_map as plot_speed_map
from .analysis.plots.sweeps import plot_flux_against as plot_flux_against
from .analysis.plots.sweeps import plot_flux_contours as plot_flux_contours
from .analysis.plots.sweeps import plot_flux_density as plot_flux_density
from .analysis.plots.time_space import plot_time_space as plot_time_space
from .scenarios.reading.loader import load as load
from .sim.mesa_model.highway import Highway as Highway

__version__: str
