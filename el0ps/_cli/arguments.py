"""The command line's grammar."""

import argparse
import math
from pathlib import Path

LOSSES = ("Leastsquares", "Logistic", "Squaredhinge", "Logcosh", "KullbackLeibler")
_PICTURES = (".pdf", ".png", ".svg")

_FIT = """\
Select columns of a table by minimising

    loss + lmbd ||x||_0 + alpha ||x||_1 + beta ||x||_2^2  with  |x_i| <= M,

with an intercept and on standardised columns. The loss is a sum over the rows.
The coefficients are printed in the file's own units."""


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="el0ps", description="Exact L0-penalized models.", allow_abbrev=False
    )
    commands = parser.add_subparsers(dest="command", required=True)
    fit = commands.add_parser(
        "fit",
        help="fit a sparse model to a table",
        description=_FIT,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    commands.add_parser("bench", help="run the benchmark, with Snakemake's arguments")

    add = fit.add_argument
    add("file", metavar="FILE", help="CSV, TSV, xlsx, LIBSVM or npz")
    add("--target", metavar="COLUMN", help="the column to predict; LIBSVM and npz need none")
    add(
        "--loss",
        metavar="L",
        type=_loss,
        help=f"{', '.join(LOSSES)} (default: Logistic for two values, else Leastsquares)",
    )
    add("--lmbd", metavar="X", type=_weight, help="price of a column (default: cross-validated)")
    add("--beta", metavar="B", type=_weight, help="L2 weight (default: cross-validated)")
    add("--alpha", metavar="A", type=_weight, default=0.0, help="L1 weight (default: 0)")
    add("--bound", metavar="M", type=_limit, default=math.inf, help="M (default: none)")
    add(
        "--ignore",
        metavar="COLUMN",
        nargs="+",
        action="extend",
        default=[],
        help="columns to leave out",
    )
    add(
        "--missing",
        choices=("drop-rows", "drop-columns", "mean"),
        help="for gaps in columns of numbers (default: drop-rows, if nine rows in ten remain)",
    )
    add(
        "--time-limit",
        metavar="SECONDS",
        type=_limit,
        default=60.0,
        help="for the whole command (default: 60)",
    )
    add("--threads", metavar="N", type=_count, default=1, help="search threads (default: 1)")
    add("--plot", metavar="FILE", type=_picture, help="draw the coefficients: PDF, PNG or SVG")
    add("--json", action="store_true", help="print the result as one JSON object")
    return parser


def _loss(text: str) -> str:
    for name in LOSSES:
        if name.lower() == "".join(filter(str.isalpha, text)).lower():
            return name
    raise argparse.ArgumentTypeError(f"{text!r} is none of {', '.join(LOSSES)}")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5") from None


def _weight(text: str) -> float:
    if not 0 <= (value := _number(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be finite and at least 0, not {text}")
    return value


def _limit(text: str) -> float:
    if not (value := _number(text)) > 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return value


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text}")
    return int(text)


def _picture(text: str) -> Path:
    """Checked now, and not after a minute's search."""
    path = Path(text).expanduser()
    if path.suffix.lower() not in _PICTURES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in {', '.join(_PICTURES)}")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"the folder {str(path.parent)!r} does not exist")
    return path
