"""Oracles, states, symmetry gates and Bell-test circuits for Qiskit."""

from typing import TYPE_CHECKING

from qbell._lazy import lazy_exports

if TYPE_CHECKING:
    from qbell.circuits.bell import bell_circuits
    from qbell.circuits.export import circuit_bytes, save_circuit
    from qbell.circuits.measuring import bell_operator, optimal_measurements
    from qbell.circuits.oracles import BooleanOracleGate, BooleanPhaseGate, walsh_state
    from qbell.circuits.states import GhzState, ghz_circuit, w_circuit
    from qbell.circuits.symmetry_gate import SymmetryGate
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "oracles": "BooleanOracleGate BooleanPhaseGate walsh_state",
            "symmetry_gate": "SymmetryGate",
            "states": "GhzState ghz_circuit w_circuit",
            "measuring": "bell_operator optimal_measurements",
            "bell": "bell_circuits",
            "export": "circuit_bytes save_circuit",
        },
    )

__all__ = [
    "BooleanOracleGate",
    "BooleanPhaseGate",
    "GhzState",
    "SymmetryGate",
    "bell_circuits",
    "bell_operator",
    "circuit_bytes",
    "ghz_circuit",
    "optimal_measurements",
    "save_circuit",
    "w_circuit",
    "walsh_state",
]
