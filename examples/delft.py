"""What do the 245 trials of Delft's loophole-free test show?

The counts are from Hensen et al., Nature 526, 682 (2015), as tabulated by R. D. Gill.
"""

from pathlib import Path

from qbell import BellInequality, analyze

path = Path(__file__).parent / "data" / "delft.csv"
result = analyze(path, BellInequality.chsh(), random_settings=True)
print(f"S = {result.raw_value:.2f} ± {result.raw_std_error:.2f}, p = {result.p_value:.3f}")
print(f"{result.wins} of {result.shots} trials were won. The p-value holds if {result.assumption}.")
