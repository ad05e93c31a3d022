import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import Operator, Statevector, random_density_matrix, random_statevector
from reference import X, Y, Z, plain_operator

from qbell import (
    BellInequality,
    BooleanFunction,
    GhzState,
    QbellError,
    Symmetry,
    bell_circuits,
    bell_operator,
    max_violation,
    optimal_measurements,
)
from qbell.circuits import (
    BooleanOracleGate,
    SymmetryGate,
    ghz_circuit,
    save_circuit,
    w_circuit,
    walsh_state,
)
from qbell.circuits.export import read_qasm
from qbell.circuits.measuring import ghz_value

CHSH, MERMIN = BellInequality.chsh(), BellInequality.mermin(3)
LOPSIDED = BellInequality.from_coefficients(np.random.default_rng(0).normal(size=8))


def random_directions(n, seed):
    vectors = np.random.default_rng(seed).normal(size=(n, 2, 3))
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


@pytest.mark.parametrize(
    ("b", "state", "expected"),
    [
        (CHSH, GhzState(0.2, 1.0), math.sqrt(1 + math.sin(0.4) ** 2)),
        (CHSH, GhzState(-math.pi / 4, 0.3), math.sqrt(2)),
        (MERMIN, "w", 1.522978),
        (MERMIN, GhzState(0.5), 1.682942),
        (MERMIN, QuantumCircuit(3), 1),
        (BellInequality.mermin(31), GhzState(0.3, 2.0), 2**15 * math.sin(0.6)),
    ],
)
def test_reference_values_for_other_states(b, state, expected):
    assert optimal_measurements(b, state).value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_chsh_on_any_mixed_state_meets_the_horodecki_formula(seed):
    state = random_density_matrix(4, rank=2, seed=seed)
    t = [[np.trace(state.data @ np.kron(a, b)).real for b in (X, Y, Z)] for a in (X, Y, Z)]
    found = optimal_measurements(CHSH, state)
    assert found.value == pytest.approx(np.hypot(*np.linalg.svd(t)[1][:2]), abs=1e-8)
    assert np.trace(state.data @ plain_operator(CHSH, found.directions)) == pytest.approx(
        found.value
    )


def test_a_ghz_state_in_unknown_local_bases_reaches_the_largest_violation():
    f, circuit = BooleanFunction.random(6, 1), ghz_circuit(6)
    for qubit, angles in enumerate(np.random.default_rng(2).normal(size=(6, 3))):
        circuit.u(*angles, qubit)
    assert optimal_measurements(f, circuit).value == pytest.approx(max_violation(f).value, abs=1e-6)


def test_the_operator_matches_its_definition_and_serves_an_estimator():
    directions, state = random_directions(3, 1), GhzState(0.4, 0.9)
    plain = plain_operator(LOPSIDED, directions)
    assert np.allclose(bell_operator(LOPSIDED, directions).to_matrix(), plain)
    exact = Statevector(ghz_circuit(3, state)).expectation_value(Operator(plain))
    assert ghz_value(LOPSIDED, state, directions) == pytest.approx(exact.real)
    job = StatevectorEstimator().run([(ghz_circuit(3), bell_operator(MERMIN, raw=True))])
    assert job.result()[0].data.evs == pytest.approx(4)


@pytest.mark.parametrize("on_equator", [False, True])
def test_the_circuits_measure_the_operator_with_party_1_leftmost(on_equator):
    state, directions = random_statevector(8, seed=3), random_directions(3, 2)
    if on_equator:
        directions[..., 2] = 0
        directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    total = 0
    for setting, circuit in bell_circuits(LOPSIDED, state=state, directions=directions).items():
        final = Statevector(circuit.remove_final_measurements(inplace=False))
        total += LOPSIDED.coefficients[int(setting, 2)] * final.expectation_value(
            Operator.from_label("ZZZ")
        )
    expected = state.expectation_value(Operator(plain_operator(LOPSIDED, directions)))
    assert total / LOPSIDED.local_bound == pytest.approx(expected)


def test_w_state():
    expected = [(index.bit_count() == 1) / math.sqrt(5) for index in range(32)]
    assert np.allclose(Statevector(w_circuit(5)).data, expected)


def test_states_that_would_be_misread_are_refused():
    unbound, midway, crossed = QuantumCircuit(2), QuantumCircuit(2, 1), QuantumCircuit(2, 2)
    unbound.rx(Parameter("t"), 0)
    midway.measure(0, 0)
    midway.h(0)
    crossed.measure([0, 1], [1, 0])
    cases = {
        "parameter t": unbound,
        "only at its end": midway,
        "out of order": crossed,
        "3 qubits": QuantumCircuit(3),
        "normalised": Statevector([1, 0, 0, 1]),
        "must be a QuantumCircuit": "bell",
    }
    for cause, state in cases.items():
        with pytest.raises(QbellError, match=cause):
            optimal_measurements(CHSH, state)


def test_initialize_and_final_measurements_are_fine_and_a_reset_mixes():
    circuit = QuantumCircuit(2)
    circuit.initialize(np.array([0, 1, -1, 0]) / math.sqrt(2))
    assert optimal_measurements(CHSH, circuit.measure_all(inplace=False)).value == pytest.approx(
        2**0.5
    )
    circuit.reset(0)
    assert optimal_measurements(CHSH, circuit).value == pytest.approx(0, abs=1e-9)


def load_qpy(path):
    with open(path, "rb") as file:
        return qpy.load(file)[0]


@pytest.mark.parametrize(
    ("format", "load"), [("qasm2", qasm2.load), ("qasm3", qasm3.load), ("qpy", load_qpy)]
)
def test_files_load_as_the_same_operator_sign_included(tmp_path, format, load):
    f, long = BooleanFunction.random(4, 5), BooleanFunction.from_expression("~(x1x2x3x4x5x6x7)")
    gates = QuantumCircuit(5, global_phase=0.3)
    gates.append(BooleanOracleGate(f), range(5))
    gates.append(SymmetryGate(Symmetry.random(5, 1)), range(5))
    for circuit in (walsh_state(f), walsh_state(~f), walsh_state(long), gates):
        save_circuit(circuit, tmp_path / "c", format=format, overwrite=True)
        assert b"boolean" not in (tmp_path / "c").read_bytes()
        assert Operator(load(tmp_path / "c")) == Operator(circuit)
    with pytest.raises(QbellError, match="exists"):
        save_circuit(gates, tmp_path / "c")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_a_state_file_as_windows_saves_it(tmp_path, encoding, dumps):
    text = "// état\n" + dumps(w_circuit(3))
    (tmp_path / "w.qasm").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert Statevector(read_qasm(tmp_path / "w.qasm")) == Statevector(w_circuit(3))


@pytest.mark.parametrize("text", ["OPENQASM 2.0; qreg q[99999999999];", "OPENQASM 2.0; h", "a b c"])
def test_a_bad_state_file_is_refused(tmp_path, text):
    (tmp_path / "bad.qasm").write_text(text)
    with pytest.raises(QbellError, match=r"OpenQASM|register"):
        read_qasm(tmp_path / "bad.qasm")
