"""report.html: one page that needs no other file."""

import base64
from pathlib import Path

from figures.findings import render


def write(inputs: list[Path], outputs: list[Path]) -> None:
    pictures = {path.stem: _embedded(path) for path in inputs if path.suffix == ".png"}
    page = render("report.html.j2", outputs[0].parent, pictures=pictures)
    outputs[0].write_text(page, encoding="utf-8")


def _embedded(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
