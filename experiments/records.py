"""One JSON file a run, named after all that its result depends on."""

import os
import platform
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from experiments.files import Json, digest, read_json
from experiments.problem import Array

FORMAT = 1


def location(folder: Path, settings: Json) -> Path:
    """A changed setting, number or solver file gives another name, and so another run."""
    return folder / f"{settings['step']:02d}-{digest([FORMAT, settings])}.json"


def read(path: Path) -> Json | None:
    """Return the record, or None if there is no sound one."""
    try:
        return read_json(path)
    except (FileNotFoundError, ValueError):
        return None


def build(settings: Json, versions: dict[str, str], result: Json, x: Array | None) -> Json:
    record = {
        "format": FORMAT,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "machine": _machine(),
        "versions": {"python": platform.python_version()} | versions,
        "settings": settings,
        "result": result,
    }
    if x is not None:
        support = np.flatnonzero(x)
        record["x"] = {"size": x.size, "indices": support.tolist(), "values": x[support].tolist()}
    return record


def point(record: Json) -> Array | None:
    """Return the run's x, if it gave a feasible one."""
    if "x" not in record:
        return None
    x = np.zeros(record["x"]["size"])
    x[record["x"]["indices"]] = record["x"]["values"]
    return x


@cache
def _machine() -> Json:
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.is_file() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
