"""How many cosets of the affine functions an element of the Jevons group fixes."""

import numpy as np

from qbell._arguments import Array
from qbell._jit import kernel


@kernel()
def fixed_dimension(images: Array, shift: int) -> int:
    """Return c - r for the map that takes bit j to bit ``images[j]`` and then adds `shift`.

    c counts its cycles on the 2^n points. r is the rank over GF(2) of the vectors (cycle length
    mod 2, XOR of the cycle's points). docs/counting.md derives this.
    """
    n = images.size
    successor = np.empty(1 << n, np.int32)
    successor[0] = shift
    for j in range(n):
        for x in range(1 << j):
            successor[(1 << j) + x] = successor[x] ^ (1 << images[j])
    pivots = np.zeros(n + 1, np.int64)
    dimension = 0
    for start in range(1 << n):
        if successor[start] < 0:
            continue
        vector, x = 0, start
        while successor[x] >= 0:
            vector ^= x | 1 << n
            following = successor[x]
            successor[x] = -1
            x = following
        dimension += 1
        j = n
        while vector:
            if vector >> j & 1:
                if pivots[j] == 0:
                    pivots[j] = vector
                    dimension -= 1
                vector ^= pivots[j]
            j -= 1
    return dimension
