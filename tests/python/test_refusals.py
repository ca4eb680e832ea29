"""Input as users spoil it. Each refusal names table, row and cause."""
import numpy as np
import pandas as pd
import pytest
from support import command

import quire

LATE = 17000  # In the second piece that is handed over.


def refusal(tables, **options):
    with pytest.raises(quire.InputError) as raised:
        quire.adjust(tables, **options)
    return str(raised.value)


@pytest.mark.parametrize("row", [0, LATE])
@pytest.mark.parametrize("column, value, cause", [
    ("x", np.nan, "x is NaN or empty, but needs a number"),
    ("y", None, "y is NaN or empty"),
    ("y", pd.NA, "y is NaN or empty"),
    ("x", -np.inf, "x is '-inf', but needs a finite number"),
    ("x", "n/a", "x is 'n/a', which is not a number"),
    ("x", "12.5", "x is '12.5', which is text and not a number"),
    ("x", True, "x is 'true', which is not a number"),
    ("x", 1 + 2j, "x is '(1+2j)', which is not a number"),
    ("x", [1.0, 2.0], "x holds a list, but a cell is one number or text"),
    ("x", np.float32(5400000.3), "x is 5400000.5 as float32, which holds it only to 0.5"),
    ("point", np.nan, "point is empty, but needs an id"),
    ("point", 3.25, "point is '3.25', but an id is a text or a whole number"),
    ("point", "a\nb", "which holds a line break"),
    ("point", b"\xff", "point is not text in UTF-8"),
    ("image", 10**20, "image is '100000000000000000000', which table 'images' does not list"),
])
def test_a_wrong_cell(block, row, column, value, cause):
    rays = block["observations"].to_dict("list")
    rays[column][row] = value
    message = refusal({**block, "observations": rays})
    assert message.startswith(f"table 'observations', row {row + 1} (index {row}): ") and cause in message


def test_nan_in_a_later_batch(block):
    block["observations"].loc[LATE, "y"] = np.nan
    batches = [block["observations"].iloc[:100], block["observations"].iloc[100:]]
    assert f"row {LATE + 1} (index {LATE}): y is NaN" in refusal({**block, "observations": batches})


@pytest.mark.parametrize("dtype", [str, "S30", complex, bool, "datetime64[s]", "timedelta64[ns]", np.float16])
def test_a_wrong_dtype(block, dtype):
    rays = dict(block["observations"].items(), x=block["observations"]["x"].to_numpy().astype(dtype))
    assert refusal({**block, "observations": rays}).startswith("table 'observations', row 1 (index 0): x is ")


def test_float32_is_refused_for_map_coordinates_only(block):
    assert refusal({**block, "images": block["images"].astype({"y": np.float32})}).startswith(
        "table 'images', row 1 (index 0): y is 5")
    block["observations"] = block["observations"].astype({"x": np.float32, "y": np.float32})
    assert quire.adjust(block).verdict == "green"


@pytest.mark.parametrize("length", [0, 5, 1 << 14, LATE])
def test_ragged_arrays(block, length):
    rays = dict(block["observations"].items(), y=block["observations"]["y"].to_numpy()[:length])
    assert refusal({**block, "observations": rays}).startswith(
        f"table 'observations', row {length + 1} (index {length}): the column 'y' has ended")


@pytest.mark.parametrize("spoil, message", [
    (lambda rays: rays.drop(columns="y"), "table 'observations': the column 'y' is missing"),
    (lambda rays: rays.assign(sigmax=1), "table 'observations': unknown column 'sigmax'; did you mean 'sigma_x'?"),
    (lambda rays: rays.assign(X=1), "table 'observations': the column 'x' appears twice"),
    (lambda rays: pd.concat([rays, rays["x"]], axis=1), "the column 'x' appears twice"),
    (lambda rays: rays.assign(sigma=-1), "row 1 (index 0): sigma is '-1', but must be greater than 0"),
    (lambda rays: rays.iloc[:0], "table 'observations': the table has no rows"),
    (lambda rays: {}, "table 'observations': it has no columns"),
    (lambda rays: None, "table 'observations': it is missing"),
    (lambda rays: rays.to_numpy(), "table 'observations': it holds a ndarray, but must be"),
    (lambda rays: "observations.csv", "table 'observations': it holds a str, but must be"),
    (lambda rays: iter([]), "table 'observations': it has no batches"),
    (lambda rays: [rays[:9], rays[9:].drop(columns="x")], "row 10 (index 9): this batch lacks the column 'x'"),
    (lambda rays: [rays[:9], rays[9:].assign(group="a")], "row 10 (index 9): this batch has a column 'group'"),
    (lambda rays: dict(rays.items(), x=rays[["x", "y"]].to_numpy()), "row 1 (index 0): x has the shape"),
    (lambda rays: dict(rays.items(), x=set(rays["x"])), "x is a set"),
    (lambda rays: dict(rays.items(), x=rays["x"].sort_values()), "have different indexes"),
])
def test_a_wrong_table(block, spoil, message):
    assert message in refusal({**block, "observations": spoil(block["observations"])})


def test_a_mistake_that_shows_only_after_sorting(block):
    points = pd.concat([block["points"], block["points"].iloc[[2]]])
    assert refusal({**block, "points": points}).startswith(f"table 'points', row {len(points)} (index ")


def test_the_rest_of_an_iterator_does_not_pass_for_a_table(block):
    rays = block["observations"]
    batches = (batch for batch in (rays[:9], rays[9:20].drop(columns="x"), rays[20:]))
    refusal({**block, "observations": batches})
    assert "an earlier call has used this iterator" in refusal({**block, "observations": batches})


def test_wrong_input_as_a_whole(block):
    assert "a project has no table 'point'; its tables are cameras," in refusal({**block, "point": block["points"]})
    assert "image_sgima" in refusal({**block, "project": {"image_sgima": 1}})
    assert "no tables are given" in refusal({})
    assert "the input is a DataFrame" in refusal(block["observations"])


@pytest.mark.parametrize("options, flags", [(dict(alpha=2), "--alpha 2"), (dict(memory="much"), "--memory much"),
                                            (dict(loss="l1"), "--loss l1"), (dict(control="/none"), "--control /none")])
def test_messages_are_the_commands(block_folder, tmp_path, options, flags):
    printed = command("adjust", block_folder, "-o", tmp_path, *flags.split(), statuses=(2,)).stderr
    assert printed == f"quire: error: {refusal(block_folder, **options)}\n"


@pytest.mark.parametrize("name, value", [("snoop", "no"), ("threads", 1.5), ("alpha", "0.1"), ("method", "QR"),
                                         ("lever_arm", (1, 2)), ("work", 3), ("progress", "bar"), ("crs", 25832)])
def test_an_option_of_the_wrong_kind(block_folder, name, value):
    assert refusal(block_folder, **{name: value}).startswith(f"{name} is {value!r}, but must be ")


def test_a_misspelt_option(block_folder):
    with pytest.raises(TypeError, match="did you mean 'snoop'"):
        quire.adjust(block_folder, snop=True)


def test_a_ceiling_that_is_too_low_names_one_that_works(block):
    with pytest.raises(quire.MachineError, match="--memory 5M is too small") as raised:
        quire.adjust(block, memory="5M")
    assert quire.adjust(block, memory=str(raised.value).split()[-1]).verdict == "green"
