"""The screens name the kernel and count outputs apart, and the manual lists the variables."""

import re

import pytest
from support import ROOT

import switchsim
from switchsim.report.dry_run import show_estimate

RUN = {"trajectories": 8, "time": 20, "seed": 1}
NETWORK = {
    "species": {"A": 0},
    "outputs": {"Twice": "2 * A"},
    "reactions": [{"equation": "0 -> A", "rate": 5}, {"equation": "A -> 0", "rate": 1}],
}


@pytest.mark.parametrize(
    "source",
    [
        {"network": NETWORK, "run": RUN},
        {"circuit": {"N": 2}, "run": RUN, "sweep": {"circuit.promoters": [1, 2]}},
    ],
)
def test_a_dry_run_names_the_kernels_that_then_run(source, simulate, tmp_path, capsys):
    config = switchsim.load_config(source)
    show_estimate(switchsim.estimate(config), config, tmp_path / "out.h5", None, resume=False)
    kernels = sorted({point.kernel for point in simulate(source)})
    assert len(kernels) == config.point_count
    assert f"kernel     {', '.join(kernels)}\n" in capsys.readouterr().out


def test_the_run_line_has_the_kernel_and_counts_no_output_as_a_species(simulate):
    result = simulate({"network": NETWORK, "run": RUN})
    text = " ".join(switchsim.analyze(result, text=True).split())
    assert "a network of 1 species and 1 output:" in text
    assert f'kernel "{result.point().kernel}"' in text


def test_the_manual_lists_every_environment_variable_of_ours():
    sources = [ROOT / "setup.py", *(ROOT / "switchsim").rglob("*.py")]
    code = "".join(path.read_text(encoding="utf-8") for path in sources)
    names = set(re.findall(r'"(SWITCHSIM_[A-Z_]+)"', code))
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert "SWITCHSIM_INSTRUCTIONS" in names
    assert [name for name in names if name not in manual] == []
