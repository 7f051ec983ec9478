"""Options -> the command line that a user can paste."""

import shlex
import shutil
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from el0ps._cli.arguments import make_parser


def command_line(options: Namespace, **changes: Any) -> str:
    """`el0ps fit` with these options and changes. Defaults are left unsaid."""
    defaults = vars(make_parser().parse_args(["fit", "--", options.file]))
    words = [*_program(), "fit", f"./{options.file}" if options.file[:1] == "-" else options.file]
    for name, value in (vars(options) | changes).items():
        if value != defaults[name]:
            words += _option(f"--{name.replace('_', '-')}", value)
    return shlex.join(words)


def _option(flag: str, value: Any) -> list[str]:
    if value is True:
        return [flag]
    if isinstance(value, float):
        return [flag, repr(float(value)).removesuffix(".0")]
    values = list(map(str, value if isinstance(value, list) else [value]))
    # A name that starts with a dash would pass for an option.
    if any(name.startswith("-") for name in values):
        return [f"{flag}={name}" for name in values]
    return [flag, *values]


def _program() -> list[str]:
    """`el0ps`, unless the shell would not find this installation under that name."""
    started, found = Path(sys.argv[0]), shutil.which("el0ps")
    if found and Path(found).parent in (started.parent, Path(sys.executable).parent):
        return ["el0ps"]
    return [sys.argv[0]] if started.name == "el0ps" else [sys.orig_argv[0], "-m", "el0ps"]
