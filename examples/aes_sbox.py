"""The components of the AES S-box are all equally nonlinear. Are they equally good Bell tests?"""

from qbell import aes_sbox, max_violation, sbox_component

components = {mask: sbox_component(aes_sbox(), mask) for mask in range(1, 256)}
print("nonlinearities:", {f.nonlinearity() for f in components.values()})

values = {mask: max_violation(f).value for mask, f in components.items()}
for word, mask in (("least", min(values, key=values.get)), ("most", max(values, key=values.get))):
    print(f"violated {word}: mask {mask:#04x}, by a factor of {values[mask]:.4f}")
