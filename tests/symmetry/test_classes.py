import itertools

import networkx as nx
import numpy as np
import pytest
from reference import CLASSES, functions

from qbell import (
    BooleanFunction,
    LimitError,
    Symmetry,
    canonical_form,
    class_name,
    classes,
    dual_class,
    find_symmetry,
    orbit_graph,
    orbit_size,
    save_orbit_graph,
    stabiliser,
)


def quadratic_form(graph):
    text = " + ".join(f"x{a + 1}*x{b + 1}" for a, b in graph.edges)
    return BooleanFunction.from_expression(text, len(graph))


def test_against_the_whole_group():
    group = list(Symmetry.elements(3))
    for f in functions(3)[::7]:
        orbit = {g(f) for g in group}
        assert canonical_form(f).to_int() == min(h.to_int() for h in orbit)
        assert orbit_size(f) == len(orbit)
        assert set(stabiliser(f)) == {g for g in group if g(f) == f}
        for h in functions(3)[::11]:
            witness = find_symmetry(f, h)
            assert witness(f) == h if h in orbit else witness is None


def test_census_matches_the_reference_table():
    found = [(n, c.function.to_int(), c.size) for n in (2, 3, 4) for c in classes(n)]
    assert found == [row[:3] for row in CLASSES]
    assert [(c.function.to_int(), c.size) for c in classes(1)] == [(0, 4)]


def test_census_of_five_agrees_with_the_two_other_algorithms():
    census = classes(5)
    assert len(census) == 22_442
    assert sum(c.size for c in census) == 2**32
    for k, c in enumerate(census[::40] + sorted(census, key=lambda c: c.size)[:300]):
        moved = Symmetry.random(5, k)(c.function)
        assert (canonical_form(moved), orbit_size(moved)) == (c.function, c.size)


@pytest.mark.parametrize("n", [6, 7, 8])
def test_canonical_form_of_larger_functions(n):
    sparse = BooleanFunction.from_int(1 << 5 | 1 << 23 | 1 << 60, n)
    for f in (BooleanFunction.random(n, seed=n), BooleanFunction.symmetric(n, 2), sparse):
        form = canonical_form(f)
        assert find_symmetry(f, form)(f) == form
        for seed in range(4):
            moved = Symmetry.random(n, seed)(f)
            assert canonical_form(moved) == form
            assert form.to_int() <= moved.to_int()


def test_canonical_form_is_least_by_brute_force_at_six():
    f = BooleanFunction.random(6, seed=3)
    x, weights = np.arange(64), np.uint64(1) << np.arange(64, dtype=np.uint64)
    linear = (np.bitwise_count(x[:, None] & x) & 1).astype(np.uint64) @ weights
    affine = np.concatenate([linear, ~linear])
    shifts = f.table[x[:, None] ^ x].astype(np.uint64).reshape(64, *[2] * 6)
    least = min(
        ((shifts.transpose(0, *pi).reshape(64, 64) @ weights)[:, None] ^ affine).min()
        for pi in itertools.permutations(range(1, 7))
    )
    assert canonical_form(f).to_int() == least


@pytest.mark.parametrize("n", [8, 12])
def test_very_symmetric_functions(n):
    assert orbit_size(BooleanFunction.symmetric(n, 2)) == 2 ** (n + 1)
    assert orbit_size(BooleanFunction.from_int(1, n)) == 2 ** (2 * n + 1)
    for f in (BooleanFunction.symmetric(n, 3), BooleanFunction.random(n, seed=1)):
        g = Symmetry.random(n, seed=5)(f)
        assert find_symmetry(f, g)(f) == g


def test_regular_graphs_agree_with_networkx():
    graphs = [nx.random_regular_graph(degree, 12, seed) for degree in (2, 3) for seed in range(5)]
    graphs.append(nx.disjoint_union_all([nx.cycle_graph(3)] * 4))
    for a, b in itertools.combinations_with_replacement(graphs, 2):
        if a.size() == b.size():
            f, g = quadratic_form(a), Symmetry.random(12, seed=1)(quadratic_form(b))
            witness = find_symmetry(f, g)
            assert witness(f) == g if nx.is_isomorphic(a, b) else witness is None
    assert stabiliser(quadratic_form(nx.petersen_graph())).order == 120 * 2**10


def test_involution_and_names():
    census = {c.function: c.size for c in classes(4)}
    for f, size in census.items():
        assert dual_class(dual_class(f)) == f
        assert census[dual_class(f)] == size
    named = {class_name(Symmetry.random(4, 1)(f)): f.to_int() for f in census if class_name(f)}
    assert named == {"trivial": 0, "CHSH": 15, "Mermin": 6014}


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_components_over_all_functions_are_the_classes(n):
    whole = nx.Graph()
    for number in range(2**2**n):
        if (f := BooleanFunction.from_int(number, n)) not in whole:
            whole.add_edges_from(orbit_graph(f).edges)
    components = [(min(f.to_int() for f in c), len(c)) for c in nx.connected_components(whole)]
    assert sorted(components) == [(c.function.to_int(), c.size) for c in classes(n)]


def test_edges_are_relabellings_and_the_graph_saves(tmp_path):
    graph = orbit_graph(BooleanFunction.from_int(1, 3))
    for a, b, name in graph.edges(data="generator"):
        assert Symmetry.generators(3)[name](a) == b
    save_orbit_graph(graph, tmp_path / "a.graphml")
    nx.write_graphml(graph, tmp_path / "b.graphml")
    for name in ("a.graphml", "b.graphml"):
        assert nx.read_graphml(tmp_path / name).size() == graph.size()
    assert "0x01" in nx.read_graphml(tmp_path / "a.graphml")


def test_large_orbit_is_refused_with_its_size():
    with pytest.raises(LimitError, match=str(Symmetry.group_order(7))):
        orbit_graph(BooleanFunction.random(7, seed=1))
