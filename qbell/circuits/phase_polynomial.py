"""Diagonal gates exp(i pi sum over u of turns[u] <u, x>), from CX and phase gates alone."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qbell._arguments import Array
from qbell.boolean.bits import hamming_weights, set_bits


class Recipe(NamedTuple):
    """A way to build a gate, whose cost is known before it is built."""

    cx_count: int
    append_to: Callable[[QuantumCircuit, Sequence[int]], None]
    """Takes the circuit, and the qubit that holds each bit of the index."""


def gray_walk(turns: Array) -> Recipe:
    """Return the recipe in which each qubit gathers parities of lower ones, in Gray-code order.

    Parities that get no phase are skipped, so n qubits take at most 2^n - 2 CX gates.
    """
    turns = turns % 2
    walks = []
    for target in range(turns.size.bit_length() - 1):
        code = np.arange(1 << target)
        code ^= code >> 1
        stops = np.append(code[turns[code + (1 << target)] != 0], 0)
        walks.append((stops, stops ^ np.roll(stops, 1)))

    def append_to(circuit: QuantumCircuit, qubits: Sequence[int]) -> None:
        for target, (stops, moves) in enumerate(walks):
            angles = [*(np.pi * turns[stops[:-1] + (1 << target)]).tolist(), 0]
            for move, angle in zip(moves.tolist(), angles, strict=True):
                for control in set_bits(move):
                    circuit.cx(qubits[control], qubits[target])
                if angle:
                    circuit.p(angle, qubits[target])

    return Recipe(sum(int(hamming_weights(moves).sum()) for _, moves in walks), append_to)
