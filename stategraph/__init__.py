"""Reliability and maintenance models as state graphs: solved with stated errors, and drawn.

The parts of a `Law`, such as `Weibull`, are in `stategraph.spec`.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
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
else:
    # The same names, each imported at its first use, so that a command loads only what it needs.
    _HOMES = {
        "catalogue": "shipped",
        "errors": "AccuracyError ModelError SolveError StategraphError",
        "measures.result": "Measure Result",
        "model": "Model load loads",
        "spec": "Clock Component Graph Law Optimize Parameter Renewal Repair Spec Times Transition"
        " Verification",
        "studies.fit": "Fit Fits fit",
        "studies.function": "Function",
        "studies.optimize": "Front InfeasibleError Optimum",
        "studies.sensitivity": "Effect Sensitivity",
        "studies.sweep": "Sweep",
        "studies.uncertainty": "Uncertainty",
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"stategraph.{home}"), name)
                return globals()[name]
        if name.isidentifier() and not name.startswith("_") and find_spec(f"stategraph.{name}"):
            return import_module(f"stategraph.{name}")
        raise AttributeError(f"module 'stategraph' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "spec"]
