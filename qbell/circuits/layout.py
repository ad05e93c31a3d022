"""Choosing qubits on a device, and a shallow tree of CX gates that needs no SWAP."""

import math
import statistics
from typing import Any, NamedTuple

import networkx as nx

from qbell.errors import QbellError

_IDLE_ERROR = 1e-3  # The error of one qubit that waits for one layer, where a device gives none.


class GhzTree(NamedTuple):
    """The physical qubit of each logical one, and the CX gates in order, on logical qubits."""

    qubits: list[int]
    edges: list[tuple[int, int]]


def _cost(properties: Any) -> float:
    error = getattr(properties, "error", None) or 0.0
    return -math.log1p(-error) if error < 0.5 else math.inf


def _working_graph(target: Any) -> nx.Graph:
    """Return the coupling graph less what is broken, with -log(fidelity) as each part's cost."""
    graph, readout = nx.Graph(), target.get("measure", {})
    for qubit in range(target.num_qubits):
        if (cost := _cost(readout.get((qubit,)))) < math.inf:
            graph.add_node(qubit, cost=cost)
    for name in target.operation_names:
        for pair, properties in target[name].items():
            if pair and len(pair) == 2 and all(qubit in graph for qubit in pair):
                cost = _cost(properties)
                if cost < graph.edges.get(pair, {"cost": math.inf})["cost"]:
                    graph.add_edge(*pair, cost=cost, time=getattr(properties, "duration", None))
    return graph


def _idle_error(target: Any, graph: nx.Graph) -> float:
    times = [time for *_, time in graph.edges(data="time") if time]
    lives = [q.t2 for q in target.qubit_properties or () if getattr(q, "t2", None)]
    if not times or not lives:
        return _IDLE_ERROR
    return float(statistics.median(times) / statistics.median(lives) / 2)


def _grow(graph: nx.Graph, root: int, n: int, layer_cost: float) -> tuple[float, nx.Graph]:
    """Add the cheapest neighbour until there are n qubits, charging for each new layer."""
    tree, busy, depth, total = nx.empty_graph([root]), {root: 0}, 0, graph.nodes[root]["cost"]
    while len(busy) < n:
        cost, time, old, new = min(
            (edge["cost"] + graph.nodes[v]["cost"] + layer_cost * (busy[u] == depth), busy[u], u, v)
            for u in busy
            for v, edge in graph[u].items()
            if v not in busy
        )
        tree.add_edge(old, new)
        busy[old] = busy[new] = time + 1
        depth, total = max(depth, time + 1), total + cost
    return total, tree


def _schedule(tree: nx.Graph, qubit: int, parent: int = -1) -> tuple[int, list[tuple[int, int]]]:
    """Return the least depth from a root, and the gates: the slowest branch is served first."""
    branches = [(*_schedule(tree, child, qubit), child) for child in tree[qubit] if child != parent]
    branches.sort(reverse=True)
    depth = max((turn + branch[0] for turn, branch in enumerate(branches, 1)), default=0)
    gates = [(qubit, child) for *_, child in branches]
    return depth, gates + [gate for _, later, _ in branches for gate in later]


def ghz_tree(target: Any, n: int) -> GhzTree:
    """Return the connected qubits and tree with the least gate, readout and idle error found."""
    graph = _working_graph(target)
    parts = list(nx.connected_components(graph))
    roots = sorted(qubit for part in parts if len(part) >= n for qubit in part)
    if not roots:
        most = max(map(len, parts), default=0)
        raise QbellError(f"the device has {most} working connected qubits, and the test needs {n}")
    layer_cost = n * _idle_error(target, graph) / 2  # On average half the qubits are waiting.
    tree = min((_grow(graph, root, n, layer_cost) for root in roots), key=lambda t: t[0])[1]
    _, gates, root = min((*_schedule(tree, qubit), qubit) for qubit in tree)
    qubits = [root, *(child for _, child in gates)]
    return GhzTree(qubits, [(qubits.index(u), qubits.index(v)) for u, v in gates])
