"""Choose the weight and the bound of h(x) = α|x| + βx² on [-M, M] for a data set."""

from experiments.calibration.choice import calibrate

__all__ = ["calibrate"]
