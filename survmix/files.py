"""Writing a file so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path

from .errors import DataError


def write_atomically(path: str | os.PathLike, content: bytes) -> None:
    """Write beside the target, then rename over it."""
    given = Path(path).expanduser()
    if given.exists() and not given.is_file() and not given.is_dir():
        given.write_bytes(content)  # a pipe or a device cannot be replaced
        return
    target = given.resolve()
    if target.is_dir() or not target.parent.is_dir():
        fault = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise DataError(f"Cannot write {str(path)!r}: {fault}.")
    temporary = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with open(temporary, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
