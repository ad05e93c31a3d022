"""How do I use an oracle in my own circuit? Here one Grover step finds the two marked strings."""

from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler.passes import HLSConfig

from qbell import BooleanFunction
from qbell.circuits import BooleanPhaseGate

circuit = QuantumCircuit(3)
circuit.h(range(3))
for expression in ("x1*(x2 + x3)", "x1 | x2 | x3"):  # Mark, then reflect about the mean.
    circuit.append(BooleanPhaseGate(BooleanFunction.from_expression(expression)), range(3))
    circuit.h(range(3))

chances = Statevector(circuit).probabilities_dict()
print("found:", *(key for key, chance in chances.items() if chance > 0.4))
for method in ("default", "gray"):
    flat = transpile(circuit, basis_gates=["cx", "u"], hls_config=HLSConfig(boolean_phase=[method]))
    print(f"{method}: {flat.count_ops()['cx']} CX gates")
