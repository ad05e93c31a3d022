"""Bell inequalities, their largest violations and the proofs of those."""

from typing import TYPE_CHECKING

from qbell._lazy import lazy_exports

if TYPE_CHECKING:
    from qbell.bell.atlas import Properties, class_table, properties
    from qbell.bell.inequality import BellInequality
    from qbell.bell.measurements import Measurements
    from qbell.bell.spec import parse_spec
    from qbell.bell.violation import Violation, max_violation
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "inequality": "BellInequality",
            "spec": "parse_spec",
            "violation": "Violation max_violation",
            "atlas": "Properties class_table properties",
            "measurements": "Measurements",
        },
    )

__all__ = [
    "BellInequality",
    "Measurements",
    "Properties",
    "Violation",
    "class_table",
    "max_violation",
    "parse_spec",
    "properties",
]
