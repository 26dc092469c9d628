"""Imports are most of a small command's time. This keeps them short, in the command alone."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec

_UNUSED = ("numpy.f2py", "numpy.testing")
"""SciPy touches every name in NumPy, which would load these."""


@contextmanager
def quick_imports() -> Iterator[None]:
    """They make no garbage, so none is looked for in what they make, now or later."""
    gc.disable()
    try:
        for name in _UNUSED:
            _load_at_first_use(name)
        yield
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)  # collecting garbage on the way out takes half a second after numba


def _load_at_first_use(name: str) -> None:
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        package, _, attribute = name.rpartition(".")
        setattr(import_module(package), attribute, module)
