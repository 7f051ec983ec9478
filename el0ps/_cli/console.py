"""What the commands share: exit codes, messages, and the check for optional packages."""

import sys
from importlib.util import find_spec

BAD_INPUT = 2
INTERRUPTED = 130


def tell(message: object) -> None:
    """Standard output carries the result alone."""
    print(f"el0ps: {message}", file=sys.stderr, flush=True)


def require_bench_extra(feature: str, *modules: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        raise ValueError(
            f"{feature} needs {', '.join(missing)}. Install the bench extra with: "
            'python -m pip install "el0ps-bench[bench]"'
        )
