"""How much of Mermin's violation survives on a noisy device? This needs the ibm extra."""

from qbell import BellInequality, bell_test, fake_backend

backend = fake_backend("fake_manila")
for n in (3, 4, 5):
    result = bell_test(BellInequality.mermin(n), backend=backend, shots=4000, seed=1)
    verdict = "violated" if result.violated else "not violated"
    print(f"n = {n}: {result.value:.3f} ± {result.std_error:.3f} of {result.ideal:.3f}, {verdict}")
