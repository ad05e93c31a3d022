"""Is the inequality that I found a known one in disguise?"""

from qbell import BellInequality, canonical_form, class_name, find_symmetry, orbit_size

mine = BellInequality.from_expression("A0B0C0 - A0B1C1 - A1B0C1 - A1B1C0")
f = mine.function
print(f"{mine} is the facet of {f.to_anf()}")
print(
    f"class: {class_name(f)}, with {orbit_size(f)} members, the least {canonical_form(f).to_hex()}"
)

g = find_symmetry(f, BellInequality.mermin(3).function)
print(f"{g}, and it becomes {g(mine)}")
