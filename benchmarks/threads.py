"""Time two threads against one, on points of the real paths that take one thread seconds."""

from statistics import geometric_mean

from benchmarks.reference import rows
from el0ps.solver import BnbSolver, Status

_STEPS = [
    ("riboflavin", "BigmL1norm", 10),
    ("riboflavin", "BigmL1norm", 11),
    ("riboflavin", "BigmL2norm", 16),
    ("breast-cancer", "BigmL2norm", 11),
    ("arcene", "BigmL1norm", 10),
]


def main() -> None:
    first = {(row.dataset, str(row.penalty)): row for row in rows() if row.step == 0}
    ratios = []
    for dataset, penalty, step in _STEPS:
        *problem, lmbd_max = first[dataset, penalty].problem()
        problem.append(lmbd_max * 100 ** (-step / 19))
        one, two = (BnbSolver(n_threads=count).solve(*problem) for count in (1, 2))
        same = abs(two.objective_value / one.objective_value - 1) <= 1e-8
        if not (same and one.status is two.status is Status.OPTIMAL):
            raise SystemExit(f"The two runs disagree:\n{one}\n{two}")
        ratios.append(one.solve_time / two.solve_time)
        times = f"{one.solve_time:.2f} s, then {two.solve_time:.2f} s"
        print(f"{dataset} {penalty} step {step}: {times}: {ratios[-1]:.2f}x", flush=True)
    print(f"Geometric mean: {geometric_mean(ratios):.2f}x")


if __name__ == "__main__":
    main()
