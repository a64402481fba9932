"""A figure shows itself in a notebook, keeps its style, and leaves Matplotlib as it was."""

import io
import subprocess
import sys

import matplotlib as mpl
import pytest
from matplotlib.image import imread
from support import CONFIGS

import switchsim

ONE_GENE = {"circuit": {"N": 1}}


def test_a_figure_gives_a_notebook_its_image(made):
    figure = switchsim.plot(made("critical"), kind="marginals")
    image, metadata = figure._repr_png_()
    pixels = imread(io.BytesIO(image))
    assert pixels.shape[1] == pytest.approx(2 * metadata["width"], abs=2)
    assert pixels.min() < 0.2


def test_a_figure_keeps_its_style_when_the_caller_draws_it():
    figure = switchsim.plot_theory(ONE_GENE)
    with mpl.rc_context({"xtick.labelsize": 30}):
        figure.draw_without_rendering()
        assert mpl.rcParams["xtick.labelsize"] == 30
    assert {text.get_size() for text in figure.axes[0].get_xticklabels()} == {7}


@pytest.mark.slow
def test_drawing_never_imports_pyplot():
    script = (
        f"import sys, switchsim; switchsim.plot_theory({ONE_GENE})._repr_png_();"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_theory_plot_takes_a_config_a_path_or_a_mapping(tmp_path):
    path = tmp_path / "one.toml"
    path.write_text("[circuit]\nN = 1\n")
    sources = ONE_GENE, path, str(path), switchsim.load_config(path)
    assert {switchsim.plot_theory(source).axes[0].get_ylabel() for source in sources} == {
        "d X1 / dt"
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [({"kind": "portrai"}, "did you mean portrait"), ({"output": "a.h5"}, "end it in .png")],
)
def test_a_theory_plot_refuses_a_bad_kind_or_name(options, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.plot_theory(CONFIGS / "critical.toml", **options)
