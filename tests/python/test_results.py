import gc
import html
import pickle

import numpy as np
import pandas as pd
import pytest
from support import assert_equals_files, assert_same_tables, command

import quire


def test_columns_have_their_types(adjusted):
    points = adjusted.points
    assert (points["point"].dtype, points["rays"].dtype, points["sd_z"].dtype) == (object, np.int64, np.float64)
    assert np.isnan(points["sigma_x"]).any() and np.isfinite(points["sd_z"]).all()
    assert (adjusted.rejected["image"].dtype, adjusted.rejected["v"].shape) == (object, (0,))
    with pytest.raises(KeyError, match="has no column 'sd', only point, x"):
        points["sd"]
    with pytest.raises(AttributeError, match="has no table 'mounts', only .*points"):
        adjusted.mounts


@pytest.mark.parametrize("flags", [[], ["--compress"]])
def test_read_results_of_the_command(block_folder, tmp_path, flags):
    command("adjust", block_folder, "-o", tmp_path / "plain")
    command("adjust", block_folder, "-o", tmp_path / "read", *flags)
    assert_equals_files(quire.read_results(tmp_path / "read"), tmp_path / "plain")


def test_read_results_of_a_shape(tmp_path):
    command("simulate", "globe", "--images", 60, "--points", 600, "-o", tmp_path / "in")
    command("shape", tmp_path / "in/truth/points.csv", "-o", tmp_path / "out", "--degree", 3)
    assert_equals_files(quire.read_results(tmp_path / "out"), tmp_path / "out")


def test_awkward_ids_come_back_from_both_forms(block, tmp_path):
    ids = ["007", "=A1", "'=A1", "a,b", 'say "x"', " padded ", "#1", "Zürich", "nan", "-x", "long" * 200]
    renamed = dict(zip(block["points"]["point"], ids))
    for name in ("points", "observations"):
        block[name]["point"] = [renamed.get(point, point) for point in block[name]["point"]]
    typed = quire.adjust(block, tmp_path).points["point"]
    assert set(ids) <= set(typed)
    (tmp_path / "columns/points.cells").unlink()
    assert list(quire.read_results(tmp_path).points["point"]) == list(typed)


@pytest.mark.parametrize("csv_only", [False, True])
def test_batches_make_up_the_table(block, block_folder, tmp_path, csv_only):
    command("adjust", block_folder, "-o", tmp_path) if csv_only else quire.adjust(block, tmp_path, csv=False)
    assert (tmp_path / "residuals.csv").exists() == csv_only
    table = quire.read_results(tmp_path).residuals
    batches = list(table.batches(5000, ["w_x", "point"]))
    whole, rest = divmod(len(block["observations"]), 5000)
    assert [len(batch["w_x"]) for batch in batches] == [5000] * whole + [rest]
    pd.testing.assert_frame_equal(pd.concat(map(pd.DataFrame, batches), ignore_index=True),
                                  table.to_pandas()[["w_x", "point"]], check_exact=True)


def test_a_later_run_never_lends_its_figures_to_an_earlier_result(block, block_folder, adjusted, tmp_path):
    first = quire.adjust(block, tmp_path)
    command("adjust", block_folder, "-o", tmp_path, "--quality", "none")
    with pytest.raises(quire.Error, match="have been replaced"):
        first.residuals["r_x"]
    np.testing.assert_array_equal(first.images["sd_z"], adjusted.images["sd_z"])
    assert np.isnan(quire.read_results(tmp_path).residuals["r_x"]).all()


@pytest.mark.parametrize("file", ["columns/residuals.cells", "residuals.csv"])
def test_a_table_that_is_cut_short_is_refused(block, tmp_path, file):
    quire.adjust(block, tmp_path)
    if file.endswith(".csv"):
        (tmp_path / "columns/residuals.cells").unlink()
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:-3])
    with pytest.raises(quire.InputError, match="residuals"):
        quire.read_results(tmp_path).residuals["v_x"]


def test_an_unfinished_folder_is_refused(tmp_path):
    (tmp_path / "points.csv").write_text("point,x\n1,2\n")
    with pytest.raises(quire.InputError, match="no summary.json"):
        quire.read_results(tmp_path)


def test_the_temporary_folder_lasts_as_long_as_a_table(block, adjusted, scratch):
    residuals = quire.adjust(block).residuals
    gc.collect()
    np.testing.assert_array_equal(residuals["r_x"], adjusted.residuals["r_x"])
    assert len(list(scratch.iterdir())) == 1
    del residuals
    assert list(scratch.iterdir()) == []


def test_a_pickle_holds_the_tables(block, adjusted, scratch):
    copy = pickle.loads(pickle.dumps(quire.adjust(block)))
    assert list(scratch.iterdir()) == []
    assert_same_tables(copy, adjusted)


def test_a_red_verdict_warns_and_leads_the_notebooks_display(block):
    with pytest.warns(quire.QuireWarning) as caught:
        result = quire.adjust(block, max_iterations=1)
    assert result.verdict == "red" and repr(result).startswith("Verdict RED: do not use the result")
    assert {warning.filename for warning in caught} == {__file__}
    assert caught[-1].category is quire.RedVerdictWarning
    assert result.findings[0]["message"] in [str(warning.message) for warning in caught]
    page = result._repr_html_()
    assert page.index("Verdict RED") < page.index(html.escape(result.findings[0]["message"])) < page.index("<iframe")
    framed = html.unescape(page.split('srcdoc="')[1].split('"')[0])
    assert framed.replace("about:srcdoc", "") == (result.folder / "report.html").read_text()
    assert "tables in memory" in framed
