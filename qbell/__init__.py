"""Bell tests on many qubits: from a Boolean function to a verdict."""

from typing import TYPE_CHECKING

from qbell._lazy import lazy_exports
from qbell._version import __version__

if TYPE_CHECKING:
    from qbell.bell import (
        BellInequality,
        Measurements,
        Properties,
        Violation,
        class_table,
        max_violation,
        parse_spec,
        properties,
    )
    from qbell.boolean import (
        BooleanFunction,
        aes_sbox,
        fwht,
        inverse_fwht,
        is_spectrum,
        sbox_component,
        walsh_spectra,
    )
    from qbell.circuits import GhzState, bell_circuits, bell_operator, optimal_measurements
    from qbell.errors import LimitError, MissingExtraError, QbellError
    from qbell.symmetry import (
        CycleIndex,
        FunctionClass,
        Stabiliser,
        Symmetry,
        canonical_form,
        class_name,
        classes,
        count_classes,
        cycle_index,
        dual_class,
        find_symmetry,
        orbit_graph,
        orbit_size,
        save_orbit_graph,
        stabiliser,
    )
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "errors": "LimitError MissingExtraError QbellError",
            "boolean": "BooleanFunction aes_sbox sbox_component fwht inverse_fwht "
            "is_spectrum walsh_spectra",
            "symmetry": "FunctionClass canonical_form classes dual_class count_classes "
            "Symmetry Stabiliser find_symmetry orbit_size stabiliser orbit_graph "
            "save_orbit_graph class_name CycleIndex cycle_index",
            "bell": "BellInequality parse_spec Violation max_violation Properties "
            "class_table properties Measurements",
            "circuits": "GhzState bell_circuits bell_operator optimal_measurements",
        },
    )

__all__ = [
    "BellInequality",
    "BooleanFunction",
    "CycleIndex",
    "FunctionClass",
    "GhzState",
    "LimitError",
    "Measurements",
    "MissingExtraError",
    "Properties",
    "QbellError",
    "Stabiliser",
    "Symmetry",
    "Violation",
    "__version__",
    "aes_sbox",
    "bell_circuits",
    "bell_operator",
    "canonical_form",
    "class_name",
    "class_table",
    "classes",
    "count_classes",
    "cycle_index",
    "dual_class",
    "find_symmetry",
    "fwht",
    "inverse_fwht",
    "is_spectrum",
    "max_violation",
    "optimal_measurements",
    "orbit_graph",
    "orbit_size",
    "parse_spec",
    "properties",
    "save_orbit_graph",
    "sbox_component",
    "stabiliser",
    "walsh_spectra",
]
