from ctypes.util import find_library

import numpy as np
import pytest
from support import DATA, assert_equals_files, command, needs_data

import quire

pycolmap = pytest.importorskip("pycolmap")


def residuals_by_colmap(model):
    """By image name and point id."""
    return {(image.name, str(key.point3D_id)): image.project_point(model.points3D[key.point3D_id].xyz) - key.xy
            for image in model.images.values() for key in image.points2D if key.has_point3D()}


def test_a_reconstruction_comes_back_adjusted(tmp_path, scratch):
    command("simulate", "block", "--images", 9, "--points", 200, "--format", "bal", "-o", tmp_path / "bal")
    command("convert", tmp_path / "bal/problem.txt", "-o", tmp_path / "model", "--to", "colmap")
    given = pycolmap.Reconstruction(tmp_path / "model")
    before = residuals_by_colmap(given)
    result = quire.adjust(given, estimate="none")
    assert sum(v @ v for v in before.values()) == pytest.approx(result.summary["vtpv_start"], rel=1e-8)
    np.testing.assert_equal(residuals_by_colmap(given), before)

    after, ours = residuals_by_colmap(result.to_reconstruction()), result.residuals
    assert len(after) == len(before)
    np.testing.assert_allclose([after[key] for key in zip(ours["image"], ours["point"])],
                               np.column_stack([ours["v_x"], ours["v_y"]]), rtol=0, atol=1e-6)
    assert result.summary["vtpv"] < result.summary["vtpv_start"] / 2
    assert list(scratch.iterdir()) == [result.folder]


@needs_data("colmap/copr")
@pytest.mark.skipif(not find_library("proj"), reason="its control needs PROJ, which is not installed")
def test_a_real_reconstruction_with_control(tmp_path):
    control = DATA / "colmap/copr/gcp_list.txt"
    model = pycolmap.Reconstruction(DATA / "colmap/copr")
    model.write_binary(str(tmp_path))
    command("adjust", tmp_path, "-o", tmp_path / "out", "--control", control, "--control-sigma", "1,2",
            "--image-sigma", 0.64)
    assert_equals_files(quire.adjust(model, control=control, control_sigma=(1, 2), image_sigma=0.64), tmp_path / "out")


def test_what_is_no_reconstruction(adjusted):
    with pytest.raises(quire.Error, match="only the results of a COLMAP model"):
        adjusted.to_reconstruction()
    with pytest.raises(quire.InputError, match="^reconstruction"):
        quire.adjust(pycolmap.Reconstruction())
