"""Writes the tables of docs/input.md from the declarations of the keys. With --check, only compares."""

import sys
from pathlib import Path

from dcaqmc.parameters.keys import Key, keys_of
from dcaqmc.parameters.settings import GROUPS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "input.md"
START, END = "<!-- Written by `make docs`. -->\n", "<!-- End of what `make docs` writes. -->\n"


def row(name: str, key: Key) -> str:
    kind = key.kind.name + (", or a list" if key.scan else " array" if key.array else "")
    default = key.otherwise or ("" if key.default is None else f"`{key.write(key.default)}`")
    return (
        f"| `{name}`{' †' * key.free}{' ‡' * bool(key.solver)} | {kind} | {default} | {key.allowed()} | {key.meaning} |"
    )


def tables() -> str:
    lines = []
    for title, group in GROUPS.items():
        lines += [
            f"### `&{title}`",
            "",
            "| key | type | default | range | meaning |",
            "|---|---|---|---|---|",
        ]
        lines += [*(row(name, key) for name, key in keys_of(group).items()), ""]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    old = PAGE.read_text()
    new = old[: old.index(START) + len(START)] + tables() + old[old.index(END) :]
    if "--check" in sys.argv:
        sys.exit(new != old and "docs/input.md is out of date; run make docs")
    PAGE.write_text(new)
