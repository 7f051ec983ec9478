"""Safe file names, digests and atomic writes."""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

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


def write_json(path: Path, value: object) -> None:
    """Write `value` so that a reader finds all of it or no file, even after a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("w") as file:
            json.dump(value, file, allow_nan=False)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
