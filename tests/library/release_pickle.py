"""Run under release b44af58, this writes release.pickle: its objects, and what they gave then."""

import pickle
from pathlib import Path as File

import numpy as np

from el0ps import datafit as D
from el0ps import estimator as E
from el0ps import penalty as P
from el0ps.path import Path
from el0ps.regularizer import Regularizer
from el0ps.solver import BnbSolver

rng = np.random.default_rng(0)
X = rng.standard_normal((40, 5))
y = 3 * X[:, 1] - 2 * X[:, 4] + 0.3 * rng.standard_normal(40)
signs, weights = np.sign(y + 2 * rng.standard_normal(40)), rng.uniform(0.5, 2, 40)

solver = BnbSolver(relative_gap=1e-9, time_limit=50.0, groupbranching=False)
estimators = [getattr(E, name)() for name in E.__all__ if name != "L0Estimator"]
estimators += [
    E.L0Estimator(D.Logcosh([0.0]), P.L2norm(0.1), 2.0, True, solver),
    E.L0RegressorCV(lmbd=[4.0, 400.0], beta=0.1, max_nnz=3, cv=3, solver=solver),
]
losses = [D.Leastsquares(y, weights), D.Logistic(signs), D.Squaredhinge(signs), D.Logcosh(y)]
losses.append(D.KullbackLeibler(np.abs(y), e=0.5))
penalties = [P.Bigm(2.0), P.L1norm(0.5), P.L2norm(weights[:5]), P.L1L2norm(0.5, 0.1)]
penalties += [P.BigmL1norm(2.0, 0.5), P.BigmL2norm(2.0, 0.1), P.BigmL1L2norm(2.0, 0.5, 0.1)]
penalties += [P.PositiveL1norm(0.5), P.PositiveL2norm(0.1), P.Bounds(-1.0, 2.0), P.Lpnorm(0.8, 1.5)]
penalties += [P.BigmPositiveL1norm(2.0, 0.5), P.BigmPositiveL2norm(2.0, 0.1)]
pairs = [(loss, penalties[2]) for loss in losses] + [(losses[0], h) for h in penalties]
path = Path(lmbd_min=1e-3, lmbd_num=4, max_nnz=4, verbose=False)

stored = {"X": X, "solver": solver, "estimators": []}
for model in estimators:
    target = np.where(signs > 0, "yes", "no") if hasattr(model, "decision_function") else y
    model.fit(X, target)
    stored["estimators"].append((model, target, model.predict(X), model.get_params(deep=False)))
stored["solves"] = [(f, h, solver.solve(f, h, X, 2.0)) for f, h in pairs]
stored["path"] = (path, pairs[0], path.fit(solver, *pairs[0], X))
stored["regularizer"] = (g := Regularizer(penalties[3], 2.0), g.biconjugate(0, 1.0))
File(__file__).with_name("release.pickle").write_bytes(pickle.dumps(stored))
