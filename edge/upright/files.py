"""Reading users' text files, and writing files whole or not at all."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from upright.errors import UprightError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit_bytes: int, any_code_page: bool = False) -> str:
    """A UTF-8, UTF-16 or UTF-32 file, with any line ends as newlines.

    `any_code_page` is for files in which only the ASCII matters.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(limit_bytes + 1)
    except OSError as error:
        raise UprightError(f"{path}: {error.strerror}. Check the path and its rights.") from None
    if len(raw) > limit_bytes:
        raise UprightError(
            f"{path}: over the limit of {limit_bytes:,} bytes. Is it the right file?"
        )
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and raw[:2].count(0) == 1:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if not any_code_page:
            line = raw.count(b"\n", 0, error.start) + 1
            raise UprightError(
                f"{path}, line {line}: byte {raw[error.start]:#04x} is not UTF-8, and its meaning "
                "depends on the code page. Save the file as UTF-8."
            ) from None
        text = raw.decode("latin-1" if encoding == "utf-8-sig" else encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def hand_over(*paths: Path) -> None:
    """What `sudo` writes in the service's folder must be the service's to read and replace."""
    for path in paths if os.geteuid() == 0 else ():
        with suppress(OSError):
            owner = path.parent.stat()
            if owner.st_uid and not path.lstat().st_uid:
                os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _sync(folder: Path) -> None:
    """A new name outlasts a power cut only once its folder is written. Not every disk can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def write_private(path: Path, text: str) -> None:
    """For its owner's eyes alone."""
    with replacing(path) as scratch:
        scratch.chmod(0o600)
        scratch.write_text(text, "utf-8")
        hand_over(scratch)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` only if the block succeeds."""
    if path.exists() and not path.is_file():
        raise UprightError(f"{path}: not an ordinary file. Name a file to write.")
    scratch = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
        _sync(path.parent)
    except OSError as error:
        raise UprightError(
            f"{path}: cannot be written ({error.strerror}). Choose another place, or make room."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
