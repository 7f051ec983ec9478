preset: smoke
solvers: [scip, crasher]
datasets: [{path: trial.csv, target: y, loss: Leastsquares}]
densities: [gaussian]
mixture_size: [10, 8, 2]
instances: 1
points: 2
time_limit: 20
