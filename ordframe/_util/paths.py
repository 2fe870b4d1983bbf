"""Paths as users type them."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. Before a name that is no user's, as in ~x.csv, it stays."""
    return Path(os.path.expanduser(path))  # noqa: PTH111, since Path's own raises an error there.
