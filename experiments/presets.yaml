# A preset is `defaults`, which is the paper's protocol, with a few keys changed. One that names
# no solvers runs every file in baselines/ but those in `without`.
defaults:
  experiments: [regpath, mixtures]
  datasets: [riboflavin, bctcga, colon-cancer, leukemia, breast-cancer, arcene]
  calibration: cv
  folds: 10
  points: 20
  repeats: 10
  densities: [gaussian, laplace, exponential, half-gaussian, gauss-laplace]
  protocol: published
  mixture_size: [500, 1000, 10]
  instances: 100
  first_seed: 0
  shuffle_seed: null
  subset_seed: null
  subset_fraction: 0.8
  time_limit: 600
  relative_gap: 1.0e-8
  memory_limit: 16000
  batch_size: 40

presets:
  smoke:
    without: [el0ps_ref]
    datasets: [diabetes, wdbc]
    folds: 3
    points: 5
    repeats: 1
    mixture_size: [30, 40, 3]
    instances: 2
    time_limit: 3
    memory_limit: 1000

  quick:
    without: [el0ps_ref]
    datasets: [riboflavin, bctcga, colon-cancer, leukemia, breast-cancer, arcene, diabetes, wdbc]
    calibration: fixed
    folds: 3
    repeats: 1
    instances: 3
    time_limit: 2
    memory_limit: 4000
    batch_size: 400

  speed:
    solvers: [el0ps, el0ps_ref, l0bnb]
    experiments: [reference, mixtures]
    datasets: [riboflavin, colon-cancer, leukemia, breast-cancer, arcene]
    calibration: fixed
    repeats: 1
    instances: 10
    time_limit: 60
    memory_limit: 8000
    batch_size: 60

  paper: {}
