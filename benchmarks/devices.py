"""Our GHZ tree against a chain that Qiskit lays out, on the 127 qubits of fake_sherbrooke."""

from benchmarks.harness import header, row
from qbell import BellInequality, analyze, fake_backend, max_violation, plan_test, run_plan
from qbell.circuits import ghz_circuit

backend = fake_backend("fake_sherbrooke")
header("Mermin", "Preparation", "Two-qubit gates", "Two-qubit depth", "Value", "Share of v_f")
for n, shots in ((5, 8000), (9, 8000), (13, 2000), (21, 800), (41, 0)):
    b = BellInequality.mermin(n)
    for name, state in (("tree", "ghz"), ("chain", ghz_circuit(n))):
        angles = max_violation(b).angles
        plan = plan_test(
            b, shots=shots or 1, state=state, directions=angles, backend=backend, seed=0
        )
        value = share = "not run"
        if shots:
            result = analyze(run_plan(plan, backend=backend), plan)
            value, share = (
                f"{result.value:.2f} ± {result.std_error:.2f}",
                f"{result.value / plan.max_violation:.2f}",
            )
        depth = plan.circuit.depth(lambda step: step.name == "ecr")
        row(f"n = {n}", name, plan.circuit.count_ops()["ecr"], depth, value, share)
