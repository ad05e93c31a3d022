"""How does a CHSH test go, from the inequality to the verdict, on circuits that I run myself?"""

from qiskit_aer import AerSimulator

from qbell import BellInequality, analyze, bell_circuits, max_violation

b = BellInequality.from_expression("A0B0 + A0B1 + A1B0 - A1B1")
best = max_violation(b)
print(f"{b}, and quantum mechanics reaches {best.raw_value:.4f}")

circuits = bell_circuits(b)
print(circuits["11"].draw())

job = AerSimulator().run(list(circuits.values()), shots=2000)
counts = dict(zip(circuits, job.result().get_counts(), strict=True))
print(analyze(counts, b))
