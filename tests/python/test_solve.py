import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse
from support import assert_equals_files, command

import quire


@pytest.fixture(scope="module")
def system():
    """It has more entries than are handed over at once, and an empty row."""
    random = np.random.default_rng(1)
    a = random.normal(size=(1500, 60)) * (random.random((1500, 60)) < 0.2)
    a[7] = 0
    sigma = random.uniform(0.5, 2, 1500)
    return a, a @ random.normal(size=60) + sigma * random.normal(size=1500), sigma


def halves(a):
    entries = sparse.coo_array(a)
    return sparse.coo_array((np.tile(entries.data / 2, 2), (np.tile(entries.row, 2), np.tile(entries.col, 2))), a.shape)


@pytest.mark.parametrize("method", ["cholesky", "qr"])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, np.ndarray.tolist, sparse.csr_matrix, sparse.csc_array,
                                  sparse.coo_array, sparse.lil_array, sparse.bsr_array, halves])
def test_against_a_dense_solution(system, form, method):
    a, b, sigma = system
    weighted = a / sigma[:, None]
    cofactors = np.linalg.inv(weighted.T @ weighted)
    x = np.linalg.lstsq(weighted, b / sigma)[0]
    v, r = a @ x - b, 1 - np.einsum("ij,jk,ik->i", weighted, cofactors, weighted)
    sigma0 = np.sqrt(np.sum((v / sigma) ** 2) / (1500 - 60))
    solved = quire.solve(form(a), b, sigma, method=method)
    assert solved.summary["sigma0"] == pytest.approx(sigma0, rel=1e-12)
    np.testing.assert_allclose(solved.unknowns["value"], x, rtol=0, atol=1e-12)
    np.testing.assert_allclose(solved.unknowns["sd"], sigma0 * np.sqrt(np.diag(cofactors)), rtol=1e-12)
    for name, expected in (("v", v), ("r", r), ("w", v / sigma / np.sqrt(r))):
        np.testing.assert_allclose(solved.residuals[name], expected, rtol=0, atol=1e-12)


def test_against_the_command(system, tmp_path):
    a, b, sigma = system
    for name, values in (("A", sparse.coo_array(a)), ("b", b[:, None]), ("sigma", sigma[:, None])):
        scipy.io.mmwrite(tmp_path / f"{name}.mtx", values, precision=17)
    command("solve", tmp_path / "A.mtx", tmp_path / "b.mtx", "--sigmas", tmp_path / "sigma.mtx", "-o", tmp_path / "out")
    assert_equals_files(quire.solve(a, b, sigma), tmp_path / "out")


def test_an_empty_last_column_is_named_singular():
    with pytest.warns(quire.QuireWarning, match="undetermined"):
        solved = quire.solve([[1, 0], [1, 0]], [1, 3], sigma=2)
    assert list(solved.singularities["id"]) == ["2"]
    np.testing.assert_allclose(solved.unknowns["value"], [2, 0])
    np.testing.assert_allclose(solved.unknowns["sd"], [1, np.nan])


@pytest.mark.parametrize("a, b, sigma, message", [
    ([[1], [np.nan]], [1, 2], None, "table 'A', row 2 (index 1): the entry at column index 0 is nan"),
    (sparse.csc_array([[1, 0], [0, 1], [np.inf, 0]]), [1, 2, 3], None, "table 'A', row 3 (index 2): "),
    ([[1], [1]], [1, np.nan], None, "table 'b', row 2 (index 1): b is nan"),
    ([[1], [1]], np.ma.array([1, 2], mask=[1, 0]), None, "table 'b', row 1 (index 0): b is nan"),
    ([[1], [1]], [1, 2], [1, 0], "table 'sigma', row 2 (index 1): sigma is 0, but must be a finite number greater"),
    ([[1], [1]], [1, 2, 3], None, "table 'b': its shape is (3,), but A has 2 rows"),
    ([[1], [1, 2]], [1, 2], None, "table 'A': its rows differ in length"),
    ([[1j], [1]], [1, 2], None, "table 'A': its dtype is complex128"),
    (sparse.csr_array([[1j], [1]]), [1, 2], None, "table 'A': its dtype is complex128"),
    ([1, 1], [1, 2], None, "table 'A': its shape is (2,)"),
    ([[1], [1e200]], [1, 2], None, "table 'A': row 2 holds 1e+200"),
])
def test_refusals(a, b, sigma, message):
    with pytest.raises(quire.InputError) as raised:
        quire.solve(a, b, sigma)
    assert str(raised.value).startswith(message)
