"""The one way in which qbell calls numba: cached on disk, and free of the interpreter lock."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(*, reorder_sums: bool = False) -> Callable[[_F], _F]:
    """Return a decorator that compiles a function on its first call.

    `reorder_sums` lets the compiler fuse and reorder floating-point operations. A kernel whose
    rounding error is accounted for leaves it off.
    """
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "arcp"} if reorder_sums else False,
    }

    def decorate(function: _F) -> _F:
        try:
            return cast(_F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # No folder is writable, so compile in every process.
            return cast(_F, numba.njit(**options)(function))

    return decorate


class _CompileNotice(event.Listener):
    """Says once why a first run is slow. numba sends the event only when its cache misses."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.said and str(module).startswith("qbell."):
            self.said = True
            logging.getLogger("qbell").warning(
                "qbell is compiling its kernels for this machine; later runs reuse them"
            )

    def on_end(self, compilation: Any) -> None:
        """Nothing is said afterwards."""


event.register("numba:compile", _CompileNotice())
