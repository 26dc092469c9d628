# mypy: disable-error-code="import-untyped, no-untyped-call"
"""How numba compiles the kernel: once for all models, and as one piece."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from llvmlite.binding import parse_assembly
from numba import njit
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from stategraph.engines.simulation.world import World

Function = TypeVar("Function", bound=Callable[..., Any])

# With no allocation there is no need to count references, which would cost more than an event.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Part(JITCodeLibrary):
    """The code of a function that is only ever linked into another.

    Numba would optimise and assemble it with all that it calls, and again for each of its callers.
    Doing that once, for the whole kernel, takes a third of the time.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # All that numba looks up in the assembled code is the variable for its environment.
        whole = self._final_module
        variables = (str(each) for each in whole.global_variables if "NumbaEnv" in each.name)
        self._final_module = parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._final_module = whole


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), function.__name__)
        # Nothing writes to the world itself, so the address of a table need be read only once.
        self.state.flags.noalias = True
        return super().compile_extra(function)


_PART = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": _PartCompiler}


def compiled(function: Function) -> Function:
    """For calls from other compiled functions only."""
    return cast(Function, njit(**_PART)(function))


def inlined(function: Function) -> Function:
    return cast(Function, njit(forceinline=True, **_PART)(function))


def entry_point(function: Callable[[World], None]) -> Callable[[World], None]:
    """For calls from Python. It frees the interpreter's lock, and is kept on disk if it can be."""
    try:
        return cast(Callable[[World], None], njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's directory nor the user's cache can be written
        return cast(Callable[[World], None], njit(nogil=True, **_OPTIONS)(function))


def fingerprint() -> int:
    """Of the kernel's source. Numba's cache notices a change in the entry's own file only."""
    kernel = Path(__file__).parent
    constants = (kernel.parent / name for name in ("bytecode.py", "law_tables.py", "world.py"))
    files = [*sorted(kernel.glob("*.py")), *filter(Path.exists, constants)]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
    return int.from_bytes(digest[:7])
