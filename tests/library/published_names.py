"""A script that uses only the names of el0ps 0.0.4. It prints the supports that it finds."""

import json

import numpy as np

from el0ps.compilation import CompilableClass, compiled_clone
from el0ps.datafit import Leastsquares, Logistic, Squaredhinge
from el0ps.estimator import L0L2SVC, L0Estimator, L0L1L2Classifier, L0L2Regressor, L0Regressor
from el0ps.path import Path
from el0ps.penalty import Bigm, BigmL1norm, BigmPositiveL2norm, Bounds, L1L2norm, L2norm
from el0ps.solver import BnbSolver, Status
from el0ps.utils import compute_lmbd_max

rng = np.random.default_rng(0)
A = rng.standard_normal((40, 15))
A /= np.linalg.norm(A, axis=0)
y = A[:, [2, 7, 11]] @ np.array([3.0, -2.0, 1.5]) + 0.1 * rng.standard_normal(40)
labels = np.sign(y)
supports = {}

for datafit, penalty in [
    (Leastsquares(y), Bigm(4.0)),
    (Leastsquares(y), BigmPositiveL2norm(4.0, 0.1)),
    (Leastsquares(y), Bounds(np.full(15, -1.0), np.full(15, 4.0))),
    (Logistic(labels), L1L2norm(0.1, 0.05)),
    (Squaredhinge(labels), BigmL1norm(3.0, 0.1)),
]:
    lmbd = 0.1 * compute_lmbd_max(datafit, penalty, A)
    result = BnbSolver(time_limit=600.0).solve(datafit, penalty, A, lmbd)
    assert result.status == Status.OPTIMAL
    supports[f"{datafit} {penalty}"] = result.x

assert issubclass(type("Old", (CompilableClass,), {}), CompilableClass)
path = Path(lmbd_max=1.0, lmbd_min=1e-2, lmbd_num=4, verbose=False)
fits = path.fit(BnbSolver(), compiled_clone(Leastsquares(y)), compiled_clone(L2norm(0.5)), A)
for lmbd, result in fits.items():
    supports[f"path {lmbd:.4f}"] = result.x

for model, target in [
    (L0Regressor(0.2, 4.0), y),
    (L0L2Regressor(lmbd=0.2, beta=0.1), y),
    (L0L1L2Classifier(1.0, 0.1, 0.05), labels),
    (L0L2SVC(1.5, 0.5), labels),
    (L0Estimator(Leastsquares(y), L2norm(0.5), 0.8), y),
]:
    supports[type(model).__name__] = model.fit(A, target).coef_

print(json.dumps({name: np.flatnonzero(x).tolist() for name, x in supports.items()}))
