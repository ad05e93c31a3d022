"""The group G_n of relabellings, and the classes that it makes."""

from typing import TYPE_CHECKING

from qbell._lazy import lazy_exports

if TYPE_CHECKING:
    from qbell.symmetry.canonical import FunctionClass, canonical_form, classes, dual_class
    from qbell.symmetry.counting import count_classes
    from qbell.symmetry.element import Symmetry
    from qbell.symmetry.equivalence import Stabiliser, find_symmetry, orbit_size, stabiliser
    from qbell.symmetry.graph import orbit_graph, save_orbit_graph
    from qbell.symmetry.names import class_name
    from qbell.symmetry.polya import CycleIndex, cycle_index
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "canonical": "FunctionClass canonical_form classes dual_class",
            "counting": "count_classes",
            "element": "Symmetry",
            "equivalence": "Stabiliser find_symmetry orbit_size stabiliser",
            "graph": "orbit_graph save_orbit_graph",
            "names": "class_name",
            "polya": "CycleIndex cycle_index",
        },
    )

__all__ = [
    "CycleIndex",
    "FunctionClass",
    "Stabiliser",
    "Symmetry",
    "canonical_form",
    "class_name",
    "classes",
    "count_classes",
    "cycle_index",
    "dual_class",
    "find_symmetry",
    "orbit_graph",
    "orbit_size",
    "save_orbit_graph",
    "stabiliser",
]
