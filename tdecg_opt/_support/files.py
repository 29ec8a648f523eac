"""Files that are either whole or absent, and that say so when they are damaged."""

import contextlib
import errno
import hashlib
import io
import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._version import __version__
from ..errors import FileError

MARKED_BYTES = 200_000  # at the start of a file, or at the end of a PDF
# A table has too few letters to tell more code pages apart.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


def decoded(data: bytes) -> str:
    """The text of a file, as UTF-8 if it can be that; empty if it holds no text."""
    import charset_normalizer  # a run that reads no text should not wait for it

    readings = charset_normalizer.from_bytes(data, cp_isolation=ENCODINGS, threshold=1.0)
    return str(min(readings, key=lambda x: "utf_8" not in x.could_be_from_charset, default=""))


def check_writable(path: str | os.PathLike, kind: str) -> None:
    """Refuse a path that cannot take a result of this kind, or that holds something else.

    Call it before a long calculation too, whose result would otherwise be lost.
    """
    path = Path(path)
    if path.is_dir():
        raise FileError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise FileError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise FileError(f"cannot write {path}: its folder is not writable")
    if path.exists() and not (path.is_file() and _may_replace(path, kind)):
        raise FileError(
            f"{path} is there already, and is no {kind} of tdecg-opt, so it is not replaced: "
            "take another name, or delete it"
        )


def mark_of(kind: str) -> str:
    """The words by which a file says that it is a result of this kind."""
    return f"tdecg-opt {kind}"


def _may_replace(path: Path, kind: str) -> bool:
    """A picture has its mark in its metadata, and a table of shots in a comment."""
    try:
        with path.open("rb") as stream:
            if not (size := path.stat().st_size) or kind == "checkpoint":
                return True
            if kind in ("picture", "table of synthetic shots"):
                head = stream.read(MARKED_BYTES)
                stream.seek(max(0, size - MARKED_BYTES))
                ends = head + stream.read() * head.startswith(b"%PDF")
                return mark_of(kind).encode() in ends
            with h5py.File(stream, "r") as file:
                return file.attrs.get("format") == mark_of(kind).encode()
    except (OSError, ValueError):
        return False


@contextlib.contextmanager
def replacing(path: str | os.PathLike, kind: str) -> Iterator[Path]:
    """Gives a path to write to, which takes the place of `path` once it is on the disk."""
    check_writable(path, kind)
    path = Path(path).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_arrays(
    path: str | os.PathLike, kind: str, version: int, entries: Mapping[str, Any]
) -> None:
    """An HDF5 file with a dataset for each array or text."""
    entries = {k: v if isinstance(v, str) else np.asarray(v) for k, v in entries.items()}
    # HDF5 never sees the disk: it would need locks there, and it crashes when that is full.
    with h5py.File(contents := io.BytesIO(), "w", libver=("v108", "v108")) as file:
        file.attrs["format"] = np.bytes_(mark_of(kind))
        file.attrs["format_version"] = version
        file.attrs["package_version"] = np.bytes_(__version__)
        file.attrs["sha256"] = np.bytes_(_digest(entries))
        for name, value in entries.items():
            # Fixed-length text stays out of HDF5's global heap, which has no checksum.
            file[name] = np.bytes_(value.encode()) if isinstance(value, str) else value
    with replacing(path, kind) as draft:
        draft.write_bytes(contents.getbuffer())


def read_arrays(path: str | os.PathLike, kind: str, version: int) -> dict[str, Any]:
    """What `write_arrays` wrote, in this version of the format or an earlier one."""
    if not Path(path).is_file():
        raise FileError(f"there is no file {path}")
    entries: dict[str, Any] = {}

    def collect(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            value = node[()]
            entries[name] = value.decode() if isinstance(value, bytes) else np.asarray(value)

    try:
        with open(path, "rb") as stream, h5py.File(stream, "r") as file:
            header: dict[str, Any] = dict(file.attrs)
            is_ours = str(header.get("format", b"").decode()) == mark_of(kind)
            if is_ours and header["format_version"] <= version:
                file.visititems(collect)
    except PermissionError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    except (
        OSError,
        KeyError,
        ValueError,
        TypeError,
        RuntimeError,
        AttributeError,
        OverflowError,
    ) as error:
        raise FileError(f"{path} is damaged, or is not a {kind} file: {error}") from error
    if not is_ours and (other := header.get("format", b"").decode()).startswith("tdecg-opt "):
        raise FileError(f"{path} is not a {kind} file, but a {other.split()[1]} file")
    if not is_ours:
        raise FileError(f"{path} is not a {kind} file of tdecg-opt")
    if header["format_version"] > version:
        raise FileError(
            f"{path} has format {header['format_version']}, from a later release: upgrade"
        )
    if header.get("sha256") != _digest(entries).encode():
        raise FileError(f"{path} is damaged: its contents do not match their checksum")
    return entries


def _digest(entries: Mapping[str, Any]) -> str:
    digest = hashlib.sha256()
    for name, value in sorted(entries.items()):
        digest.update(
            name.encode() + (value.encode() if isinstance(value, str) else value.tobytes())
        )
    return digest.hexdigest()


def cache_home() -> Path:
    """Where the package keeps what can be made again. Without a home it raises an `OSError`."""
    for folder in os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache"):
        if os.path.isabs(folder):
            return Path(folder, "tdecg-opt")
    raise OSError(errno.ENOENT, "there is no home folder")
