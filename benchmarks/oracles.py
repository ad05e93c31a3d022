"""CX gates and time to build and transpile to cx and u, against Qiskit's own gates."""

import time
from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import BitFlipOracleGate, DiagonalGate, PhaseOracleGate

from benchmarks.harness import duration, header, row, verdict
from qbell import BooleanFunction, aes_sbox, sbox_component
from qbell.boolean.bits import all_weights, bit_string
from qbell.circuits import BooleanOracleGate, BooleanPhaseGate


def cost(build: Callable[[], Gate]) -> tuple[int, str]:
    start, gate = time.perf_counter(), build()
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    flat = transpile(
        circuit, basis_gates=["cx", "u"], qubits_initially_zero=False, seed_transpiler=0
    )
    count = flat.count_ops().get("cx", 0)
    return count, f"{count:,} ({duration(time.perf_counter() - start)})"


def balanced_or(terms: list[str]) -> str:
    """Qiskit's parser recurses once for each term of a flat sum."""
    half = len(terms) // 2
    return f"({balanced_or(terms[:half])} | {balanced_or(terms[half:])})" if half else terms[0]


def compare(name: str, f: BooleanFunction, targets: tuple[int, int] | None = None) -> None:
    points = (bit_string(x, f.n) for x in np.flatnonzero(f.table))
    text = balanced_or(
        [
            "(" + " & ".join("~" * (bit == "0") + f"x{k}" for k, bit in enumerate(x)) + ")"
            for x in points
        ]
    )
    phase, flip = cost(lambda: BooleanPhaseGate(f)), cost(lambda: BooleanOracleGate(f))
    peers = [
        cost(lambda: PhaseOracleGate(text)),
        cost(lambda: BitFlipOracleGate(text)),
        cost(lambda: DiagonalGate((1.0 - 2 * f.table).tolist())),
    ]
    met = targets and phase[0] <= targets[0] and flip[0] <= targets[1]
    goal = verdict(f"{targets[0]} / {targets[1]}", bool(met)) if targets else ""
    row(name, phase[1], flip[1], *(text for _, text in peers), goal)


cost(lambda: BooleanOracleGate(BooleanFunction.random(8, 1)))
header(
    "Function",
    "Phase",
    "Bit flip",
    "PhaseOracleGate",
    "BitFlipOracleGate",
    "DiagonalGate",
    "Target",
)
compare("random, n = 8", BooleanFunction.random(8, 0), (254, 510))
compare("random, n = 10", BooleanFunction.random(10, 0), (1022, 2046))
compare("s_2, n = 10", BooleanFunction.symmetric(10, 2), (30, 200))
compare("majority, n = 7", BooleanFunction.from_table(all_weights(7) > 3))
compare("AES S-box, bit 0", sbox_component(aes_sbox(), 1))
