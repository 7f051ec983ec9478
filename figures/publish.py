"""Write results.md from a finished run, with the run's tables and figures in a folder beside it.

Runs of the preset `claims` are published beside the main one, and the page tells of them all. They
take hours, so their parts can be run and published apart.
"""

import argparse
import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.instances import EXPERIMENTS
from experiments.judging import unproven
from experiments.planning.claims import PARTS
from figures import claims
from figures.findings import CAPTIONS, findings
from figures.rendering import render

_TABLES = ("runs.csv", "solved.csv", "speed.csv", "claims.csv")
_REQUIRED = (*_TABLES, "about.json", "report.html")
# A run of an earlier release lacks these.
_NEWER_FILES = (
    *("heuristics.csv", "profile.csv", "profile.png", "table.tex"),
    *("unproven.csv", "objective.png"),
)
_CLAIMS = "claims"
_ABSOLUTE_PATH = re.compile(r"(?<![^\s'\"(=])/[^\s'\"]*[^\s'\".,;:)]")


def publish(run: Path, docs: Path) -> None:
    """Nothing in `docs` changes unless the whole page can be made."""
    _check_finished(run)
    settings = _settings(run)
    target, parts = docs / _place(settings), _parts(settings)
    if target.exists() and not _is_published(target):
        raise ValueError(f"{target} would be replaced, but it does not hold published results.")
    earlier = claims_runs(docs)
    repeated = [folder for folder in earlier if {*_parts(_settings(folder))} <= {*parts}]
    kept = [folder for folder in earlier if folder not in repeated]
    with tempfile.TemporaryDirectory() as temporary:
        draft = Path(temporary, target.name)
        _copy(run, draft, settings)
        for folder in {target, *repeated}:
            _keep_the_best_known(draft / "unproven.csv", folder / "unproven.csv")
        main = _main_run(docs) if parts else None
        text = page(main, *kept, draft) if main else page(draft, *kept)
        for folder in {target, *repeated}:
            shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(draft, target)
    (docs / "results.md").write_text(text, encoding="utf-8")


def page(folder: Path, *settling: Path) -> str:
    """Return results.md, from published files alone. `settling` are runs of `claims`."""
    main = _found(folder)
    beside = sorted(map(_found, settling), key=lambda run: [*map([*PARTS].index, run["parts"])])
    short = claims.in_short(*(run["claims"] for run in (*beside, main)))
    curves = claims.fullest_curves(*(run["reproduction"] for run in (*beside, main)))
    return render("results.md.j2", main | {"settling": beside, "short": short, "curves": curves})


def claims_runs(docs: Path) -> list[Path]:
    """Return the folders of the published runs of `claims`."""
    return sorted(filter(_is_published, (docs / _CLAIMS).glob("*")))


def _found(folder: Path) -> dict[str, Any]:
    found = findings(folder)
    return found | {
        "folder": _place(found["settings"]),
        "parts": _parts(found["settings"]),
        "pictures": [name for name in CAPTIONS if (folder / f"{name}.png").is_file()],
        "has_unproven": (folder / "unproven.csv").is_file(),
    }


def _settings(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "about.json").read_bytes())["settings"]


def _parts(settings: dict[str, Any]) -> list[str]:
    """Return the parts of the claims that a run made, in their fixed order."""
    return [name for name in PARTS if name in settings.get("claims", [])]


def _place(settings: dict[str, Any]) -> str:
    """Return the folder in which a run is published, from that of the page."""
    return f"{_CLAIMS}/{'-'.join(parts)}" if (parts := _parts(settings)) else settings["preset"]


def _is_published(folder: Path) -> bool:
    return (folder / "about.json").is_file() and not (folder / "records").exists()


def _main_run(docs: Path) -> Path | None:
    """Return the folder that the page at hand tells of, other than that of the claims."""
    current = docs / "results.md"
    text = current.read_text(encoding="utf-8") if current.is_file() else ""
    linked = (docs / name for name in re.findall(r"\((\w+)/about\.json\)", text))
    return next(filter(_is_published, linked), None)


def _keep_the_best_known(new: Path, old: Path) -> None:
    if new.is_file() and old.is_file():
        unproven.with_earlier(unproven.read(new), unproven.read(old)).to_csv(new, index=False)


def _check_finished(run: Path) -> None:
    """The report is made last, so a newer table belongs to a run that did not end."""
    if missing := [name for name in _REQUIRED if not (run / name).is_file()]:
        raise ValueError(f"{run} is not a finished run: it has no {', '.join(missing)}.")
    if (run / "about.json").stat().st_mtime > (run / "report.html").stat().st_mtime:
        raise ValueError(f"{run} is not a finished run: its report is older than its tables.")


def _copy(run: Path, folder: Path, settings: dict[str, Any]) -> None:
    """Messages can name folders of this machine, which are left out."""
    folder.mkdir()
    names = [*_TABLES, *_NEWER_FILES]
    for experiment in (EXPERIMENTS[name] for name in settings["experiments"]):
        if experiment.figure:
            names += [f"{experiment.figure}.png", *experiment.tables(settings)]
    # The folder runs/ only repeats rows of runs.csv.
    for path in (run / name for name in names if not name.startswith("runs/")):
        if not path.is_file():
            continue
        copy = folder / path.relative_to(run)
        copy.parent.mkdir(exist_ok=True)
        if path.name in ("runs.csv", "claims.csv"):
            table = pd.read_csv(path, dtype=str, keep_default_na=False)
            table = table.assign(record="") if "record" in table else table
            table.map(_without_paths).to_csv(copy, index=False)
        else:
            shutil.copyfile(path, copy)
    about = _without_paths(json.loads((run / "about.json").read_bytes()))
    text = json.dumps(about, indent=1, ensure_ascii=False)
    (folder / "about.json").write_text(text + "\n", encoding="utf-8")


def _without_paths(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_paths(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_paths(item) for item in value]
    return _ABSOLUTE_PATH.sub("…", value) if isinstance(value, str) else value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a folder such as results/standard")
    parser.add_argument("docs", type=Path, help="the folder of results.md")
    arguments = parser.parse_args()
    try:
        publish(arguments.run, arguments.docs)
    except ValueError as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
