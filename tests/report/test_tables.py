"""The CSV tables."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import switchsim
from switchsim.cli import export as command
from switchsim.report.tables.frame import data_frame
from switchsim.report.tables.table import TABLES


def read(path, table, **options):
    return list(csv.DictReader(io.StringIO(switchsim.export(path, table, **options))))


@pytest.mark.parametrize("table", TABLES)
def test_every_table_is_rectangular_and_holds_no_formula(made, table):
    header, *rows = csv.reader(io.StringIO(switchsim.export(made("decision"), table)))
    assert {len(row) for row in rows} == {len(set(header))}
    cells = {cell for row in (header, *rows) for cell in row}
    assert not [cell for cell in cells if cell.startswith(("=", "np.", "nan"))]


@pytest.mark.parametrize("name", ["three", "sweep", "network", "unmeasured"])
def test_other_runs_give_a_table_or_a_remedy(made, name):
    refusals = []
    for table in TABLES:
        try:
            assert "\n" in switchsim.export(made(name), table)
        except switchsim.InputError as error:
            refusals.append(str(error))
    assert len(refusals) < len(TABLES) / 2 + 1
    assert all(" needs " in text for text in refusals)


def test_the_help_lists_every_table():
    assert command.TABLES.split(", ") == list(TABLES)


def test_the_timecourse_is_over_all_trajectories_at_full_precision(simulate, poisson):
    result = simulate(poisson, {"record.keep": 200})
    rows, paths = read(result, "timecourse"), result.point()["path"]
    assert list(rows[0]) == ["time", "X1-mean", "X1-sd", "X2-mean", "X2-sd"]
    table = np.array([list(row.values()) for row in rows], float)
    np.testing.assert_array_equal(table[:, 0], np.arange(111))
    np.testing.assert_allclose(table[:, 1::2], paths.mean(axis=0), 1e-14)
    np.testing.assert_allclose(table[:, 2::2], paths.std(axis=0, ddof=1), 1e-12)


def test_a_density_sums_to_one_with_what_is_out_of_range(simulate, poisson):
    result = simulate(poisson, {"record.upper": 12, "rates.basal": [10, 2]})
    *inside, outside = read(result, "density")
    assert outside["x"] == ""
    assert sum(float(row["probability"]) for row in (*inside, outside)) == pytest.approx(1)
    peak = max(inside, key=lambda row: float(row["probability"]))
    assert int(peak["x"]) > 7 > int(peak["y"])


def test_a_sweep_is_tidy_though_its_genes_differ(made):
    rows = read(made("sweep"), "timecourse")
    assert list(rows[0])[:3] == ["circuit.gamma", "circuit.N", "time"]
    assert len(rows) == 6 * 11
    assert all((row["X3-mean"] == "") == (row["circuit.N"] == "2") for row in rows)
    means = [x for x in read(made("sweep"), "summary", point=5) if x["statistic"] == "mean"]
    entry = switchsim.analyze(made("sweep"))["points"][5]
    assert [float(row["value"]) for row in means] == entry["mean"]


@pytest.mark.parametrize(("value", "shown"), [("nan", '"nan"'), (np.inf, "inf"), (7, "7")])
def test_a_value_that_no_point_has_is_named(made, value, shown):
    with pytest.raises(switchsim.InputError, match=f"no point with circuit.gamma = {shown}; it"):
        switchsim.export(made("sweep"), "final", point={"gamma": value})


def test_names_survive(made, cli):
    assert {row["final_fate"] for row in read(made("decision"), "fates")} >= {"[red]$x$", "'=1+1"}
    assert list(read(made("network"), "trajectories")[0]) == [
        "trajectory",
        "time",
        "trajectory_",
        "P",
    ]
    assert "a/b,_β,時間\n" in cli("export", made("three"), "--table", "final").stdout


def test_only_a_table_is_replaced(made, tmp_path):
    for table in "moments", "rates":
        switchsim.export(made("decision"), table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().startswith("from,to")
    (tmp_path / "results.csv").write_bytes(made("three").read_bytes())
    (tmp_path / "link.csv").symlink_to("config.toml")
    for name in "config.toml", "notes":
        (tmp_path / name).write_text("[circuit]")
    for name in "results.csv", "config.toml", "link.csv", "notes":
        before = (tmp_path / name).read_bytes()
        with pytest.raises(switchsim.InputError, match="choose"):
            switchsim.export(made("decision"), "moments", tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_a_refusal_writes_nothing(made):
    output = io.StringIO()
    with pytest.raises(switchsim.InputError, match=r"set run\.time"):
        switchsim.export(made("three"), "timecourse", output)
    with pytest.raises(switchsim.InputError, match="did you mean timecourse"):
        switchsim.export(made("three"), "time-course", output)
    assert output.getvalue() == ""


def test_a_solution_gets_a_remedy_that_fits_it(tmp_path):
    path = tmp_path / "exact.h5"
    document = {"circuit": {"N": 2, "R": 2}, "fates": {"high": 2, "low": 0}}
    switchsim.exact(document, path, times=[1], stationary=False)
    remedies = {"timecourse": "--timecourse", "shares": "run`", "trajectories": "run`"}
    for table, remedy in remedies.items():
        with pytest.raises(switchsim.InputError, match=remedy):
            switchsim.export(path, table)
    with pytest.raises(switchsim.InputError, match="without --no-stationary"):
        switchsim.plot(path, kind="marginals")


def test_identical_trajectories_have_no_deviation(simulate):
    run = {"trajectories": 7, "time": 1000, "method": "ode"}
    result = simulate({"circuit": {"N": 2, "initial": [3, 1]}, "run": run})
    assert not result.point().timecourse()[1].any()


def test_a_shard_with_no_work_is_not_called_unfinished(simulate):
    shard = simulate({"circuit": {"N": 2}, "run": {"time": 1, "seed": 1}}, shard=(1, 2))
    with pytest.raises(switchsim.InputError, match="got none of this work"):
        switchsim.export(shard, "final")


@pytest.mark.parametrize("table", TABLES)
def test_a_data_frame_has_the_cells_of_the_csv(made, table):
    frame = data_frame(made("decision"), table)
    text = switchsim.export(made("decision"), table).replace("'=1+1", "=1+1")
    expected = pd.read_csv(io.StringIO(text), dtype=frame.dtypes.to_dict())
    pd.testing.assert_frame_equal(frame, expected)
    for title, kind in TABLES[table].columns.items():
        assert frame[title].dtype == pd.Series(dtype=kind).dtype


def test_a_data_frame_keeps_names_and_the_types_of_swept_values(made):
    assert "=1+1" in set(data_frame(made("decision"), "fates")["final_fate"])
    frame = data_frame(made("sweep"), "final")
    assert [frame[key].dtype for key in ("circuit.gamma", "circuit.N", "X3")] == [float, int, float]
    assert frame["X3"].isna().equals(frame["circuit.N"] == 2)


def test_a_data_frame_with_no_rows_has_its_typed_columns(made):
    frame = data_frame(made("decision"), "entries", stage=0)
    assert frame.empty
    assert frame["trajectory"].dtype == int
