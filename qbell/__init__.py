"""Bell tests on many qubits: from a Boolean function to a verdict."""

from typing import TYPE_CHECKING

from qbell._lazy import lazy_exports
from qbell._version import __version__

if TYPE_CHECKING:
    from qbell.bell import (
        BellInequality,
        Measurements,
        Properties,
        SurveySummary,
        Violation,
        class_table,
        find_relabelling,
        max_violation,
        parse_spec,
        properties,
        read_survey,
        survey,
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
    from qbell.experiment import (
        BellPlan,
        BellResult,
        Check,
        CountTable,
        Estimate,
        JobError,
        LocalModel,
        Noise,
        ReadOptions,
        Sweep,
        analyze,
        bell_test,
        export_test,
        fake_backend,
        noise_sweep,
        plan_test,
        run_plan,
        sample_correlation,
        sample_spectrum,
        verify,
    )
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
            "class_table properties Measurements find_relabelling SurveySummary "
            "survey read_survey",
            "experiment": "bell_test analyze BellResult Noise BellPlan plan_test JobError "
            "run_plan fake_backend Sweep noise_sweep export_test Estimate "
            "sample_correlation sample_spectrum Check verify LocalModel "
            "ReadOptions CountTable",
            "circuits": "GhzState bell_circuits bell_operator optimal_measurements",
        },
    )

__all__ = [
    "BellInequality",
    "BellPlan",
    "BellResult",
    "BooleanFunction",
    "Check",
    "CountTable",
    "CycleIndex",
    "Estimate",
    "FunctionClass",
    "GhzState",
    "JobError",
    "LimitError",
    "LocalModel",
    "Measurements",
    "MissingExtraError",
    "Noise",
    "Properties",
    "QbellError",
    "ReadOptions",
    "Stabiliser",
    "SurveySummary",
    "Sweep",
    "Symmetry",
    "Violation",
    "__version__",
    "aes_sbox",
    "analyze",
    "bell_circuits",
    "bell_operator",
    "bell_test",
    "canonical_form",
    "class_name",
    "class_table",
    "classes",
    "count_classes",
    "cycle_index",
    "dual_class",
    "export_test",
    "fake_backend",
    "find_relabelling",
    "find_symmetry",
    "fwht",
    "inverse_fwht",
    "is_spectrum",
    "max_violation",
    "noise_sweep",
    "optimal_measurements",
    "orbit_graph",
    "orbit_size",
    "parse_spec",
    "plan_test",
    "properties",
    "read_survey",
    "run_plan",
    "sample_correlation",
    "sample_spectrum",
    "save_orbit_graph",
    "sbox_component",
    "stabiliser",
    "survey",
    "verify",
    "walsh_spectra",
]
