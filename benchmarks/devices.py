"""Our GHZ tree against a chain that Qiskit lays out, on the 127 qubits of fake_sherbrooke."""

from dataclasses import replace

from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay

from benchmarks.harness import header, row
from qbell import (
    BellInequality,
    BellPlan,
    analyze,
    fake_backend,
    max_violation,
    plan_test,
    run_plan,
)
from qbell.circuits import ghz_circuit

backend = fake_backend("fake_sherbrooke")


def with_waits(plan: BellPlan) -> BellPlan:
    """Write out the time that each qubit waits. A fake device has no decay without a delay."""
    passes = [ALAPScheduleAnalysis(target=backend.target), PadDelay(target=backend.target)]
    circuit, started = plan.circuit.copy_empty_like(), set()
    for step in PassManager(passes).run(plan.circuit).data:
        if step.name != "delay" or step.qubits[0] in started:
            started.update(step.qubits)
            circuit.append(step)
    return replace(plan, circuit=circuit)


def value(plan: BellPlan) -> str:
    result = analyze(run_plan(plan, backend=backend), plan)
    return f"{result.value:.2f} ± {result.std_error:.2f}"


header("Mermin", "v_f", "Preparation", "Two-qubit depth", "Value", "Value with idle decay")
for n, shots in ((5, 16_000), (9, 16_000), (13, 2000), (41, 0)):
    b = BellInequality.mermin(n)
    best = max_violation(b)
    for name, state in (("tree", "ghz"), ("chain", ghz_circuit(n))):
        plan = plan_test(
            b, shots=shots or 1, state=state, directions=best.angles, backend=backend, seed=0
        )
        values = (
            value(plan) if shots else "not run",
            value(with_waits(plan)) if n < 10 else "not run",
        )
        row(
            f"n = {n}",
            f"{best.value:.0f}",
            name,
            plan.circuit.depth(lambda step: step.name == "ecr"),
            *values,
        )
