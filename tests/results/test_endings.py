"""A file has the format that its name promises, or is refused."""

import csv

import pytest
from runner.jobs import TINY, config, names_in

import switchsim
from switchsim.cli import init

NAMED = TINY | {"circuit": TINY["circuit"] | {"names": ["=a,b", "c d"]}}


def test_a_tsv_has_tabs_and_the_same_neutralised_cells(simulate, tmp_path):
    result = simulate(NAMED)
    expected = list(csv.reader(switchsim.export(result, "final").splitlines()))
    assert "'=a,b" in expected[0]
    for name in "table.tsv", "table.tsv", "TABLE2.TSV":  # the second replaces the first
        switchsim.export(result, "final", tmp_path / name)
        lines = (tmp_path / name).read_text().splitlines()
        assert [line.split("\t") for line in lines] == expected


def test_a_name_that_promises_no_format_gets_csv(simulate, tmp_path):
    result = simulate(TINY)
    for name in "table", "table.txt", "table.dat", "gamma-0.5":
        switchsim.export(result, "final", tmp_path / name)
        assert (tmp_path / name).read_text() == switchsim.export(result, "final")


def test_a_table_is_refused_any_other_ending(simulate, tmp_path):
    result = simulate(TINY)
    for name in "table.xlsx", "table.json", "table.csv.gz", "table.parquet", "table.png":
        with pytest.raises(switchsim.InputError, match=r"ends in \.csv, or in \.tsv"):
            switchsim.export(result, "final", tmp_path / name)
    assert names_in(tmp_path) == [result.path.name]


@pytest.mark.parametrize("name", ["out.csv", "out.TSV", "out.json", "out.png", "out.h5.gz"])
def test_results_are_refused_the_name_of_another_format(name, simulate, tmp_path):
    part = simulate(TINY).path
    for command, source in (
        (switchsim.run, config(TINY)),
        (switchsim.exact, switchsim.load_config({"circuit": {"N": 1, "R": 2}})),
        (switchsim.merge, [part]),
    ):
        with pytest.raises(switchsim.InputError, match=r"not for results; end it in \.h5"):
            command(source, tmp_path / name)
    assert names_in(tmp_path) == [part.name]


def test_results_keep_any_neutral_name_and_one_that_they_have_already(tmp_path):
    for name in "out", "out.nc", "out.0", "out.dat":
        switchsim.run(config(TINY), tmp_path / name).close()
    (tmp_path / "out").rename(tmp_path / "out.csv")
    with switchsim.run(config(TINY), tmp_path / "out.csv", resume=True) as result:
        assert result.complete


def test_an_example_is_refused_the_name_of_another_format(tmp_path):
    for name in "a.xml", "a.json", "a.yaml", "a.h5":
        with pytest.raises(switchsim.InputError, match=r"end it in \.toml"):
            init.command("toggle", tmp_path / name)
    for name in "a", "a.toml", "a.txt":
        init.command("toggle", tmp_path / name)
    assert names_in(tmp_path) == ["a", "a.toml", "a.txt"]
