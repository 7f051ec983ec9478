"""Read the tables that hold names."""

from pathlib import Path

import pandas as pd

_TEXT = ("instance", "solver", "rival", "family", "group", "reason", "columns", "note")


def read_table(path: Path) -> pd.DataFrame:
    """A data set or a solver called NA or 007 keeps its name."""
    return pd.read_csv(path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""])
