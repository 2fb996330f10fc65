"""Plots as files."""

import pytest

from daq.errors import InputError
from daq.findings.wording import aligned
from daq.plots import Plot
from daq.plots.style import add_legend, new_figure, render, save_plots


def draw():
    figure, axes = new_figure(height_in=2)
    axes.loglog([1e-4, 1], [2, 3], label=r"lot $\nosuchcommand{$")
    axes.set_title("<script>日本</script>")
    add_legend(figure)
    return figure


PLOT = Plot("lot", "", draw)


@pytest.mark.filterwarnings("error::UserWarning")
def test_each_format_is_written_and_users_text_is_not_mathtext(tmp_path):
    png, svg, pdf = (path.read_bytes() for path in save_plots([PLOT], tmp_path / "new"))
    assert (png[:4], pdf[:4]) == (b"\x89PNG", b"%PDF")
    assert b"nosuchcommand" in svg
    assert b"<script" not in svg
    assert b"mathdefault" not in svg
    assert render(PLOT, "svg") == svg


def test_an_unknown_format_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="png, svg, pdf"):
        save_plots([PLOT], tmp_path, ["png", "gif"])
    assert not list(tmp_path.iterdir())


def test_a_column_shares_its_unit_unless_its_range_is_too_wide():
    assert aligned([0.00085, 0.0012, None, 0.002], "s") == ["0.850 ms", "1.200 ms", "–", "2.000 ms"]
    assert aligned([0.002, 300], "s") == ["2 ms", "5 min"]
