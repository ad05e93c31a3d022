import io
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, Statevector, random_statevector
from qiskit.transpiler.passes import HLSConfig
from reference import functions, plain_transform

from qbell import BooleanFunction, LimitError, Symmetry
from qbell.circuits import BooleanOracleGate, BooleanPhaseGate, SymmetryGate, walsh_state
from qbell.circuits.synthesis import METHODS

GATES = [BooleanPhaseGate, BooleanOracleGate]


def holding(gate, extra=0):
    circuit = QuantumCircuit(gate.num_qubits + extra)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def matrix_of(kind, f):
    if kind is BooleanPhaseGate:
        return np.diag(1.0 - 2 * f.table)
    indices = np.arange(2 << f.n)
    return np.eye(2 << f.n)[indices ^ np.tile(f.table, 2).astype(int) << f.n]


def cx_count(gate, **options):
    flat = transpile(holding(gate), basis_gates=["cx", "u"], optimization_level=0, **options)
    return flat.count_ops().get("cx", 0)


def low_degree(n, degree, seed):
    kept = np.bitwise_count(np.arange(2**n)) <= degree
    return BooleanFunction.from_table(BooleanFunction.random(n, seed).table * kept).moebius()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", GATES)
def test_every_method_is_exact_with_its_global_phase(kind, method):
    larger = [low_degree(5, degree, seed) for degree in (2, 3, 5) for seed in range(2)]
    for f in functions(1) + functions(2) + functions(3)[::3] + larger:
        assert np.allclose(Operator(kind(f).synthesize(method)).data, matrix_of(kind, f))


@pytest.mark.parametrize("text", ["x1|x2|x3|x4|x5|x6|x7|x8|x9", "x1x2x3x4x5x6x7x8 + x9 + 1"])
@pytest.mark.parametrize("level", [0, 2])
def test_long_products_borrow_no_idle_qubit(text, level):
    f = BooleanFunction.from_expression(text)
    circuit = holding(BooleanPhaseGate(f), extra=2)
    flat = transpile(circuit, basis_gates=["cx", "u"], optimization_level=level)
    state = random_statevector(2**11, seed=1)
    assert np.allclose(state.copy().evolve(flat).data, state.data * np.tile(1 - 2 * f.table, 4))
    assert flat.count_ops()["cx"] < 2**9 - 2


@pytest.mark.parametrize(
    ("f", "phase", "flip"),
    [
        (BooleanFunction.random(8, 0), 254, 510),
        (BooleanFunction.random(10, 0), 1022, 2046),
        (BooleanFunction.symmetric(10, 2), 30, 200),
        (BooleanFunction.from_expression("x1 + x4 + x9 + 1"), 0, 3),
    ],
)
def test_cx_targets(f, phase, flip):
    assert cx_count(BooleanPhaseGate(f)) <= phase
    assert cx_count(BooleanOracleGate(f)) <= flip


@pytest.mark.parametrize("seed", range(6))
def test_a_quadratic_costs_no_more_than_its_products_and_default_is_cheapest(seed):
    f = low_degree(4 + seed, 2, seed)
    gate = BooleanPhaseGate(f)
    costs = {m: cx_count(gate, hls_config=HLSConfig(boolean_phase=[m])) for m in METHODS}
    assert costs["anf"] == sum(mask.bit_count() == 2 for mask in f.monomials())
    assert costs["default"] == min(costs.values()) < max(costs.values())


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize("kind", GATES)
def test_inverse_and_control(kind, annotated):
    for f in (BooleanFunction.from_int(0x9B, 3), BooleanFunction.from_int(3, 1)):
        assert np.allclose(Operator(kind(f).inverse()).data, np.linalg.inv(matrix_of(kind, f)))
        for count, state in ((1, None), (2, "01"), (2, 2)):
            gate = kind(f).control(count, ctrl_state=state, annotated=annotated)
            expected = UnitaryGate(matrix_of(kind, f)).control(count, None, state, annotated=True)
            flat = transpile(holding(gate), basis_gates=["cx", "u"], qubits_initially_zero=False)
            assert Operator.from_circuit(flat) == Operator(expected)


def test_different_oracles_stay_different_through_qpy_and_the_transpiler():
    f, g = BooleanFunction.random(3, 1), BooleanFunction.random(3, 2)
    assert BooleanPhaseGate(f) == BooleanPhaseGate(f) != BooleanPhaseGate(g)
    circuit, file = holding(BooleanPhaseGate(f)).compose(holding(BooleanPhaseGate(g))), io.BytesIO()
    qpy.dump(circuit, file)
    for source in (circuit, qpy.load(io.BytesIO(file.getvalue()))[0]):
        flat = transpile(source, basis_gates=["cx", "u"], optimization_level=3)
        assert np.allclose(Operator.from_circuit(flat).data, matrix_of(BooleanPhaseGate, f ^ g))


def test_transpiling_a_plain_circuit_loads_little_of_qbell():
    code = (
        "import sys, qiskit; c = qiskit.QuantumCircuit(2); c.swap(0, 1);"
        "qiskit.transpile(c, basis_gates=['cx', 'u']);"
        "print([m in sys.modules for m in ('qbell.circuits.plugins', 'qbell.boolean', 'numba')])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True) == "[True, False, False]\n"
    )


@pytest.mark.parametrize("n", [1, 3, 6])
def test_walsh_state_has_the_spectrum_as_amplitudes(n):
    for f in (BooleanFunction.random(n, n), ~BooleanFunction.random(n, n)):
        amplitudes = plain_transform(1 - 2 * f.table.astype(int)) / 2**n
        assert np.allclose(Statevector(walsh_state(f)).data, amplitudes)
        minus = np.array([1, -1]) / np.sqrt(2)
        assert np.allclose(
            Statevector(walsh_state(f, ancilla=True)).data, np.kron(minus, amplitudes)
        )


def test_symmetry_gates_act_like_the_group_with_the_right_sign():
    elements = [*Symmetry.elements(3), *(Symmetry.random(4 + k % 4, k) for k in range(24))]
    for seed, g in enumerate(elements):
        f, gate = BooleanFunction.random(g.n, seed), SymmetryGate(g)
        moved = Statevector(f.walsh()).evolve(gate)
        assert np.allclose(moved.data, g(f).walsh())
        assert np.allclose(moved.evolve(gate.inverse()).data, f.walsh())


def test_limits():
    with pytest.raises(LimitError, match="n <= 16"):
        BooleanOracleGate(BooleanFunction.random(17, 0))
    with pytest.raises(LimitError, match="default method"):
        BooleanPhaseGate(BooleanFunction.random(14, 0)).synthesize("anf")
