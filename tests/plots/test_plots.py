from collections import Counter

import numpy as np
import pytest
from reference import CLASSES, functions

from qbell import (
    BellInequality,
    BooleanFunction,
    LimitError,
    QbellError,
    analyze,
    bell_test,
    noise_sweep,
    plots,
)
from qbell.plots.atlas import least_numbers

MAJORITY = BooleanFunction.from_hex("0xe8")


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("color", ["degree", "nonlinearity", "uncertainty"])
def test_each_cell_has_its_own_functions_value(color):
    figure = plots.plot_square(3, color)
    levels = np.array([float(label.get_text()) for label in figure.axes[-1].get_yticklabels()])
    shown = levels[figure.axes[0].images[0].get_array().data].ravel()
    assert shown.tolist() == [float(getattr(f, color)()) for f in functions(3)]


def test_the_classes_of_four_variables_and_their_marks():
    assert Counter(least_numbers(4).tolist()) == {k: size for n, k, size, _ in CLASSES if n == 4}
    figure = plots.plot_square(4, zoom=(1, 7))
    trivial, mermin = (
        {int(256 * y + x) for x, y in c.get_offsets()} for c in figure.axes[0].collections
    )
    assert (len(trivial), len(mermin), 0 in trivial, 6014 in mermin) == (32, 32, True, True)
    assert figure.axes[1].get_xlim() == (111.5, 127.5)
    assert legend(plots.plot_square(2, "class")) == ["trivial class", "CHSH class"]


def test_nonlinearity_spectrum_and_orbit():
    points = plots.plot_nonlinearity(3).axes[0].collections[0].get_offsets()
    assert np.allclose(points, [[0, 1], [1, 5 / 3], [2, 2**0.5], [2, 2**0.5], [2, 2]])
    bars = [
        line[1].tolist()
        for c in plots.plot_spectrum(MAJORITY).axes[0].collections
        for line in c.get_segments()
    ]
    assert bars == [[1, 0.5], [2, 0.5], [4, 0.5], [7, -0.5]]
    assert len(plots.plot_orbit(MAJORITY).axes[0].texts) == 16
    with pytest.raises(LimitError, match="3072"):
        plots.plot_orbit(BooleanFunction.from_int(7, 4))


def test_results_and_sweeps():
    result = bell_test(MAJORITY, seed=0)
    for source in (result, analyze(result.counts, MAJORITY)):
        heights = [bar.get_height() for bar in plots.plot_result(source).axes[0].patches]
        assert heights == pytest.approx([1, 1, 1, -1])
    assert "agreement" in legend(plots.plot_result(bell_test(BellInequality.mermin(7), shots=200)))
    figure = plots.plot_sweep(noise_sweep(MAJORITY, "readout", [0, 0.1], shots=100))
    lines = {line.get_label(): line.get_ydata()[-1] for line in figure.axes[0].lines}
    assert [lines[name] for name in ("local bound", "$v_f$", "expected")] == pytest.approx(
        [1, 2, 1.024]
    )


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_formats(tmp_path, suffix, start):
    figure = plots.plot_spectrum(MAJORITY)
    plots.save_figure(figure, tmp_path / f"f.{suffix}")
    assert (tmp_path / f"f.{suffix}").read_bytes().startswith(start)
    with pytest.raises(QbellError, match="png"):
        plots.save_figure(figure, tmp_path / "f.doc")
