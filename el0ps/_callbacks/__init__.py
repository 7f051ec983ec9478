"""Any loss or penalty as C functions, which the engine calls without being compiled again.

    double value(int64 context, double* w, int64 m)                  a loss
    void gradient(int64 context, double* w, double* out, int64 m)

    double value(int64 context, int64 i, double x)                   a penalty
    double conjugate(int64 context, int64 i, double v)
    double prox(int64 context, int64 i, double x, double eta)

They may be called from any thread, without the GIL. They give NaN once a method has raised.
"""

from el0ps._callbacks.bridge import loss_callbacks, penalty_callbacks
from el0ps._callbacks.pointers import Callbacks

__all__ = ["Callbacks", "loss_callbacks", "penalty_callbacks"]
