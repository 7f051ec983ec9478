"""No test downloads from the real addresses, and none competes with itself for the cores."""

import os

os.environ["EL0PS_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "Agg")
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
