import json
import re

import numpy as np
import pandas as pd
import pytest
from support import DATA, assert_equals_files, assert_same_tables, command, frames_of, needs_data

import quire

FIGURES = ("verdict", "sigma0", "vtpv", "observations", "unknowns", "redundancy", "redundancy_sum", "iterations", "sd")


def assert_equals_command(result, source, out, *flags):
    command("adjust", source, "-o", out, *flags)
    assert_equals_files(result, out)
    summary = json.loads((out / "summary.json").read_text())
    assert {key: result.summary[key] for key in FIGURES} == {key: summary[key] for key in FIGURES}


def test_tables_give_the_commands_results(adjusted, block_folder, tmp_path):
    assert_equals_command(adjusted, block_folder, tmp_path)


@needs_data("strasbourg")
def test_strasbourg_from_data_frames(tmp_path):
    assert_equals_command(quire.adjust(frames_of(DATA / "strasbourg")), DATA / "strasbourg", tmp_path)


def test_out_gets_the_commands_files(block_folder, tmp_path):
    quire.adjust(block_folder, tmp_path / "ours")
    command("adjust", block_folder, "-o", tmp_path / "its")
    files = [*(tmp_path / "its").glob("*.csv"), tmp_path / "its/points.ply"]
    assert len(files) > 5
    for file in files:
        assert (tmp_path / "ours" / file.name).read_bytes() == file.read_bytes()


def test_no_long_table_is_text_without_out(adjusted):
    assert not any(adjusted.folder.glob("points.csv*")) and not any(adjusted.folder.glob("residuals.csv*"))
    assert any(float(f"{sd:.10g}") != sd for sd in adjusted.points["sd_z"])


FORMS = {
    "arrays": lambda frame: {name: column.to_numpy() for name, column in frame.items()},
    "lists": lambda frame: frame.to_dict("list"),
    "series": lambda frame: dict(frame.items()),
    "structured": lambda frame: frame.to_records(index=False),
    "objects": lambda frame: frame.astype(object),
    "nullable": lambda frame: frame.convert_dtypes(),
    "index": lambda frame: frame.set_index(frame.columns[0]),
    "text ids": lambda frame: frame.astype({frame.columns[0]: str}),
    "categories": lambda frame: frame.astype({frame.columns[0]: "category"}),
    "capitals": lambda frame: frame.rename(columns=str.upper),
    "batches": lambda frame: (frame.iloc[first:first + 777] for first in range(0, len(frame), 777)),
    "reordered batches": lambda frame: [frame.iloc[:1], frame.iloc[1:1], frame.iloc[1:, ::-1]],
    "masked": lambda frame: {name: np.ma.array(column.fillna(7).to_numpy(), mask=column.isna().to_numpy())
                             if column.dtype == float else column for name, column in frame.items()},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_bits(form, block, adjusted):
    assert_same_tables(quire.adjust({name: FORMS[form](frame) for name, frame in block.items()}), adjusted)


def test_a_single_value_stands_for_its_column(block):
    rays = {**block["observations"][["image", "point", "x", "y"]].to_dict("list"), "sigma": 2.0}
    with_column = block["observations"][["image", "point", "x", "y"]].assign(sigma=2.0)
    assert_same_tables(quire.adjust({**block, "observations": rays}),
                       quire.adjust({**block, "observations": with_column}))


def test_result_tables_are_valid_input(block, adjusted):
    again = quire.adjust({**block, "images": adjusted.images, "cameras": adjusted.cameras})
    assert again.summary["sigma0"] == pytest.approx(adjusted.summary["sigma0"], rel=1e-8)
    assert again.summary["vtpv_start"] < adjusted.summary["vtpv_start"]


def test_a_field_book_keeps_its_notation_and_settings(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/project.toml").write_text('[instrument]\ndirection = "3 arcsec"\n')
    (tmp_path / "in/points.csv").write_text("point,x,y,fixed\nA,0,0,True\nB,100,0,True\nC,,,False\n")
    (tmp_path / "in/polar.csv").write_text(
        "from,to,direction,horizontal_distance,sigma_horizontal_distance\n"
        "A,B,90.0,,\nA,C,45-00-04.0,70.713,2mm+2ppm\nB,A,270.0,,\nB,C,315.0003,70.709,0.003\n")
    tables = {**frames_of(tmp_path / "in"), "project": {"instrument": {"direction": "3 arcsec"}}}
    result = quire.adjust(tables)
    assert_equals_command(result, tmp_path / "in", tmp_path / "out")
    tables["polar"]["direction"] = [90.0, "45-00-04.0", 270, 315.0003]
    assert_same_tables(quire.adjust(tables), result)


@pytest.mark.filterwarnings("ignore::quire.QuireWarning")
def test_a_finding_about_an_observation_names_its_row():
    result = quire.adjust({"points": {"point": ["A", "B"], "x": [0, 100], "y": 0, "fixed": True},
                           "polar": {"from": "A", "to": ["B", "C"], "horizontal_distance": [100.001, 50],
                                     "sigma_horizontal_distance": 0.002}})
    assert "table 'polar', row 2 (index 1): the horizontal_distance from 'A' to 'C'" in str(result)


@pytest.mark.filterwarnings("ignore:--method iterative")
@pytest.mark.parametrize("options, flags", [
    (dict(snoop=True, alpha=0.01, power=0.9), "--snoop --alpha 0.01 --power 0.9"),
    (dict(loss="huber:1.5", sd="apriori", estimate=["c", "k1"]), "--loss huber:1.5 --sd apriori --estimate c,k1"),
    (dict(method="iterative"), "--method iterative"),
    (dict(method="qr", quality="precision"), "--method qr --quality precision"),
    (dict(variance_components=True, outer="all", threads=1), "--variance-components --outer all --threads 1"),
])
def test_options_are_the_flags(options, flags, tmp_path):
    command("simulate", "block", "--images", 9, "--points", 150, "--blunders", 0.002, "-o", tmp_path / "in")
    assert_equals_command(quire.adjust(frames_of(tmp_path / "in"), **options), tmp_path / "in", tmp_path / "out",
                          *flags.split())


def test_the_options_of_an_isis_network(tmp_path):
    command("simulate", "kaguya", "--images", 12, "--points", 400, "-o", tmp_path / "in")
    network, cameras = tmp_path / "in/network.net", tmp_path / "in/cameras.csv"
    result = quire.adjust(network, cameras=cameras, camsolve="velocities", spsolve="positions", no_twist=True,
                          camera_angles_sigma=(0.01, 0.005), spacecraft_position_sigma=50, image_sigma=2)
    assert_equals_command(result, network, tmp_path / "out", "--cameras", cameras, "--camsolve", "velocities",
                          "--spsolve", "positions", "--no-twist", "--camera-angles-sigma", "0.01,0.005",
                          "--spacecraft-position-sigma", 50, "--image-sigma", 2)


@pytest.mark.parametrize("name, keywords, own", [("adjust", quire.AdjustOptions, {"progress", "csv"}),
                                                 ("solve", quire.RunOptions, {"progress", "csv"}),
                                                 ("plan", quire.PlanOptions, {"progress"})])
def test_every_flag_has_its_keyword(name, keywords, own):
    flags = re.findall(r"^  (?:-\w,)?--([\w-]+)", command(name, "--help").stdout, re.MULTILINE)
    expected = {flag.replace("-", "_") for flag in flags} - {"help", "output", "json", "sigmas"}
    assert set(keywords.__annotations__) == expected | own


def test_plan(block, block_folder):
    expected = json.loads(command("plan", block_folder, "--json").stdout)
    for source in (block, block_folder):
        plan = quire.plan(source)
        assert set(plan) == set(expected)
        assert all(plan[key] == expected[key] for key in ("observations", "unknowns", "factor_flops"))
        assert "20 images" in str(plan)
    assert quire.adjust(block, memory=plan["least_memory_bytes"]).verdict == "green"


def test_an_unused_column_is_a_finding_that_names_table_and_row(block):
    block["observations"]["use"] = pd.Series({3: 0})
    messages = quire.adjust(block).warnings["message"]
    assert any(text.startswith("table 'observations', row 4 (index 3): the column 'use' holds") for text in messages)
