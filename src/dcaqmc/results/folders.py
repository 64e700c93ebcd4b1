"""The test that a command can write its output, which it makes before the work."""

import os
import secrets
from pathlib import Path

from dcaqmc.errors import InputError


def check_writable(path: Path) -> None:
    """Raise an `InputError` unless a file of this name can be made in its folder.

    It writes a byte beside `path` and removes it again, under a name as long as that of the `.partial` file through
    which every output is written. The permissions alone would not tell of a full disk, a quota or too long a name.
    """
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    trial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.attempt")
    try:
        with open(trial, "xb") as file:
            file.write(b"\0")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.lexists(trial):
            trial.unlink()
