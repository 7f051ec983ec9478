"""Safe file names, digests and atomic writes."""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

Json = dict[str, Any]


def slug(name: str) -> str:
    """Return a form of `name` that means nothing to a shell, a file system or LaTeX."""
    safe = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:60].strip("-")
    # The digest keeps apart two names that differ only in what was replaced.
    return safe if safe == name else f"{safe or 'data'}-{digest(name)[:6]}"


def digest(value: object) -> str:
    """Return a fingerprint of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def digest_files(paths: Iterable[Path]) -> str:
    """Return a fingerprint of the files' contents, wherever they are and however old."""
    digests = []
    for path in paths:
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digest(sorted(digests))


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_bytes())


def read_json_or_empty(path: str | Path) -> Json:
    """Return what an earlier run left, or nothing if there is no sound file."""
    try:
        return read_json(path)
    except (FileNotFoundError, ValueError):
        return {}


def write_json(path: Path, value: object) -> None:
    with replacing(path) as file:
        file.write(json.dumps(value, allow_nan=False).encode())


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write so that a reader finds the whole new file or the old, even after a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
