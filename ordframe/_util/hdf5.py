"""What HDF5 asks of those who open its files, and of its text."""

from pathlib import Path
from typing import IO, Any


def open_hdf5(source: Path | IO[bytes]) -> Any:
    import h5py

    if not isinstance(source, Path):
        return h5py.File(source, "r")
    try:
        return h5py.File(source, "r", locking=False)  # Locks fail on some cluster file systems.
    except OSError as error:
        if "lock" not in str(error):
            raise
        return h5py.File(source, "r")  # This process has it open, and the locking must match.


def storable(text: object) -> str:
    """HDF5 strings can hold neither NUL nor the stand-ins for undecodable file names."""
    return str(text).replace("\0", "\ufffd").encode(errors="replace").decode()
