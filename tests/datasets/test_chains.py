import numpy as np
import pytest

from datasets import chain


def test_a_chain_has_its_correlation_support_and_noise():
    data = chain(20_000, 9, 3, rho=0.7, snr=4.0, seed=0)
    assert data.A.T[0] @ data.A[:, :3] == pytest.approx([1, 0.7, 0.49], abs=0.02)
    x, residual, *_ = np.linalg.lstsq(data.A, data.y)
    assert x / x.max() == pytest.approx([1, 0, 0, 0, 1, 0, 0, 0, 1], abs=0.05)
    assert residual == pytest.approx(1 / (1 + 4.0), abs=0.01)


def test_a_loss_that_classifies_gets_the_same_columns_and_two_labels():
    numbers, labels = (chain(50, 5, 2, 0.5, 9.0, 3, loss) for loss in ("Leastsquares", "Logistic"))
    assert np.array_equal(numbers.A, labels.A)
    assert numbers.y[labels.y == -1].max() < numbers.y[labels.y == 1].min()
