import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rdata
from sklearn.datasets import load_diabetes
from sklearn.preprocessing import StandardScaler

from datasets import CATALOG, DatasetUnavailableError, load, load_file


@pytest.mark.parametrize("name", CATALOG)
def test_a_data_set_is_preprocessed(name):
    try:
        data = load(name)
    except DatasetUnavailableError:
        assert CATALOG[name].files
        pytest.skip(f"{name} is not in EL0PS_DATA")
    m, n = CATALOG[name].shape
    assert data.A.shape == (m, n - 80 if name == "arcene" else n)
    assert len(set(data.columns)) == data.A.shape[1]
    np.testing.assert_allclose(data.A.sum(axis=0), 0, atol=1e-11)
    np.testing.assert_allclose((data.A**2).sum(axis=0), 1, rtol=1e-12)
    assert str(data.datafit) == CATALOG[name].loss
    if data.loss == "Leastsquares":
        assert (data.y.sum(), data.y @ data.y) == pytest.approx((0, 1))
    else:
        assert set(data.y) == {-1, 1}


def test_diabetes_holds_the_products_that_it_names():
    data, raw = load("diabetes"), load_diabetes(as_frame=True).data
    for name, column in ("bmi:s5", raw.bmi * raw.s5), ("age^2", raw.age**2):
        assert np.corrcoef(data.A[:, data.columns.index(name)], column)[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("named", [True, False])
def test_the_layout_of_bctcga_is_read(tmp_path, named):
    X, y = np.arange(6.0).reshape(2, 3), np.array([0.5, -1.0])

    def r_matrix(matrix, converter):
        """R stores a matrix column by column, with its shape and names as attributes."""
        attributes = {"dim": np.array(X.shape, dtype=np.int32)}
        if named:
            attributes["dimnames"] = [np.array(["s1", "s2"]), np.array(["A1BG", "NBR2", "ZZZ3"])]
        vector = converter.convert_to_r_object(matrix.values.ravel(order="F"))
        attributes = converter.convert_to_r_attributes(attributes)
        return replace(vector, info=replace(vector.info, attributes=True), attributes=attributes)

    items = {"X": SimpleNamespace(values=X), "y": y, "fData": {"chromosome": np.array(["1", "X"])}}
    rdata.write_rds(tmp_path / "brca1.rds", items, constructor_dict={SimpleNamespace: r_matrix})

    raw = CATALOG["bctcga"].read(tmp_path / "brca1.rds")
    assert (raw.A.tolist(), raw.y.tolist()) == (X.tolist(), y.tolist())
    assert raw.columns == (("A1BG", "NBR2", "ZZZ3") if named else ("x1", "x2", "x3"))


def test_an_unknown_name_is_refused_with_the_valid_ones():
    with pytest.raises(ValueError, match="'colon'.*colon-cancer"):
        load("colon")


def test_the_names_load_no_heavy_library():
    code = "import sys, datasets; print(*datasets.PAPER); print(*sys.modules)"
    root = Path(__file__).parents[2]
    names, modules = subprocess.check_output([sys.executable, "-c", code], cwd=root).splitlines()
    assert len(names.split()) == 6
    assert not {b"numba", b"pandas", b"pooch", b"scipy", b"sklearn"} & set(modules.split())


@pytest.fixture
def own_file(tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("a;b;site;Sick\n1,5;7;3;yes\n2,5;1;3;no\n4;2;3;yes\n")
    return path


def test_a_users_file_is_preprocessed_like_the_others(own_file):
    with pytest.warns(UserWarning, match="one value only: 'site'"):
        data = load_file(own_file, "sick")
    assert (data.name, data.loss, data.columns) == ("trial", "Logistic", ("a", "b"))
    expected = StandardScaler().fit_transform([[1.5, 7], [2.5, 1], [4, 2]]) / np.sqrt(3)
    np.testing.assert_allclose(data.A, expected)
    assert data.y.tolist() == [1, -1, 1]


@pytest.mark.parametrize(
    ("loss", "message"), [("Squaredhinge", "two values, and 'a' has 3"), ("hinge", "Squaredhinge")]
)
def test_a_loss_that_cannot_apply_is_refused(own_file, loss, message):
    with pytest.raises(ValueError, match=message):
        load_file(own_file, "a", loss, ignore=["site"])
