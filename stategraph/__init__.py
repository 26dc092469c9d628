"""Reliability and maintenance models as state graphs: solved with stated errors, and drawn.

The parts of a `Law`, such as `Weibull`, are in `stategraph.spec`.
"""

from stategraph.catalogue import shipped
from stategraph.errors import AccuracyError, ModelError, SolveError, StategraphError
from stategraph.measures.result import Measure, Result
from stategraph.model import Model, load, loads
from stategraph.spec import (
    Clock,
    Component,
    Graph,
    Law,
    Optimize,
    Parameter,
    Renewal,
    Repair,
    Spec,
    Times,
    Transition,
    Verification,
)
from stategraph.studies.fit import Fit, Fits, fit
from stategraph.studies.function import Function
from stategraph.studies.optimize import Front, InfeasibleError, Optimum
from stategraph.studies.sensitivity import Effect, Sensitivity
from stategraph.studies.sweep import Sweep
from stategraph.studies.uncertainty import Uncertainty

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Clock",
    "Component",
    "Effect",
    "Fit",
    "Fits",
    "Front",
    "Function",
    "Graph",
    "InfeasibleError",
    "Law",
    "Measure",
    "Model",
    "ModelError",
    "Optimize",
    "Optimum",
    "Parameter",
    "Renewal",
    "Repair",
    "Result",
    "Sensitivity",
    "SolveError",
    "Spec",
    "StategraphError",
    "Sweep",
    "Times",
    "Transition",
    "Uncertainty",
    "Verification",
    "fit",
    "load",
    "loads",
    "shipped",
]
