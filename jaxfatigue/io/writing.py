"""Write files whole or not at all."""

import contextlib
import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

from jaxfatigue.errors import InputError
from jaxfatigue.io.files import file_error, require_possible
from jaxfatigue.io.termination import cleanup_on_termination

Content = bytes | str | Iterable[str]


def require_writable(path: Path) -> None:
    """Fail before long work rather than after it."""
    require_possible(path)
    with _writing(path):
        status, folder = _status(path), _target(path).parent
        if status and stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Give the name of the file to write.")
        if _is_stream(path):
            return
        if not folder.is_dir():
            shown = folder if path.is_symlink() else path.parent
            raise InputError(f"{path} cannot be written: the folder {shown} does not exist.")
        if status and not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only. Allow writing to it, or choose another name.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"{path} cannot be written: its folder is read-only. Choose another.")
        if status:
            _require_unlocked(path)


def require_folder(folder: Path) -> None:
    """A folder for outputs must be writable, or possible to make."""
    require_possible(folder)
    with _writing(folder):
        nearest = next(one for one in (folder, *folder.absolute().parents) if os.path.lexists(one))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Name a folder, or one to be made.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"The folder {nearest} is read-only. Choose another.")


def require_separate(outputs: Sequence[Path], inputs: Iterable[Path] = ()) -> None:
    """Each output must be writable, and no input or other output under any of its names."""
    used = set(map(_identity, inputs))
    for path in outputs:
        require_writable(path)
        if _identity(path) in used and _identity(path) != _identity(Path(os.devnull)):
            raise InputError(f"{path} is already used by this job. Write to another file.")
        used.add(_identity(path))


def write_files(texts: Mapping[Path, Content], folder: Path | None = None) -> None:
    """Write all the files, or leave them all as they were.

    A link is followed, and a file keeps its permissions. A device or a pipe is written directly,
    once the files are ready. `folder` is made first, if it is missing.
    """
    if folder:
        require_folder(folder)
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
    require_separate(list(texts))
    streams = [path for path in texts if _is_stream(path)]
    with cleanup_on_termination(), contextlib.ExitStack() as cleanup:
        drafts = {path: _temporary(path, cleanup) for path in texts if path not in streams}
        for path, draft in drafts.items():
            with _writing(path), draft.open("xb") as file:
                _copy_permissions(path, draft)
                _write(file, texts[path])
                os.fsync(file.fileno())
        for path in streams:
            with _writing(path), _open_stream(path) as stream:
                _write(stream, texts[path])
        _replace_all(drafts, cleanup)


@contextlib.contextmanager
def scratch_folder(output: Path, prefix: str) -> Iterator[Path]:
    """A temporary folder beside `output`, where there must be room for the result anyway."""
    require_writable(output)
    parent = None if _is_stream(output) else _target(output).parent
    with cleanup_on_termination():
        with _writing(output):
            folder = tempfile.TemporaryDirectory(None, prefix, parent, ignore_cleanup_errors=True)
        with folder as name:
            yield Path(name)


def is_standard_output(path: Path) -> bool:
    """Whether what is written to `path` would be mixed with what is printed."""
    return _descriptor(path) == 1 and _identity(path) != _identity(Path(os.devnull))


def _require_unlocked(path: Path) -> None:
    """Windows lets no one write to a file that Excel has open, whatever its permissions."""
    try:
        os.close(os.open(path, os.O_WRONLY))
    except PermissionError:
        raise InputError(
            f"{path} cannot be written, probably because it is open in Excel or another program. "
            "Close it there, or choose another name."
        ) from None


def _replace_all(drafts: Mapping[Path, Path], cleanup: contextlib.ExitStack) -> None:
    with contextlib.ExitStack() as undo:
        for path, draft in drafts.items():
            with _writing(path):
                target = _target(path)
                if not target.exists():
                    undo.callback(_remove, target)
                elif len(drafts) > 1:
                    undo.callback(_restore, _backup(target, cleanup), target)
                draft.replace(target)
        undo.pop_all()


def _backup(target: Path, cleanup: contextlib.ExitStack) -> Path:
    backup = _temporary(target, cleanup)
    try:
        backup.hardlink_to(target)
    except OSError:  # FAT and some network drives have no links
        shutil.copy2(target, backup)
    return backup


def _restore(backup: Path, target: Path) -> None:
    with contextlib.suppress(OSError):  # the file that could not be replaced needs no restoring
        backup.replace(target)


def _temporary(path: Path, cleanup: contextlib.ExitStack) -> Path:
    """A free name beside the file, on the same disk."""
    name = _target(path).with_name(f".{secrets.token_hex(8)}.tmp")
    cleanup.callback(_remove, name)
    return name


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _copy_permissions(path: Path, draft: Path) -> None:
    if status := _status(path):
        if sys.platform != "win32":
            # Apart, since anyone may give a file to their own group, but only root to a user.
            for user, group in ((-1, status.st_gid), (status.st_uid, -1)):
                with contextlib.suppress(OSError):
                    os.chown(draft, user, group)
        with contextlib.suppress(OSError):  # not every file system has them
            draft.chmod(stat.S_IMODE(status.st_mode))


def _write(file: IO[bytes], content: Content) -> None:
    if isinstance(content, bytes):
        file.write(content)
    else:
        for part in [content] if isinstance(content, str) else content:
            file.write(part.encode("utf-8", "replace"))
    file.flush()


def _is_stream(path: Path) -> bool:
    status = _status(path)
    return status is not None and (not stat.S_ISREG(status.st_mode) or bool(_descriptor(path)))


def _open_stream(path: Path) -> IO[bytes]:
    if descriptor := _descriptor(path):
        sys.stdout.flush()
        return os.fdopen(os.dup(descriptor), "wb")  # opening it anew would lose its position
    return path.open("wb")


def _descriptor(path: Path) -> int | None:
    """Of a name such as /dev/stdout, which the shell may have redirected to an ordinary file."""
    named = [int(path.name)] if path.parent == Path("/dev/fd") and path.name.isdecimal() else []
    for descriptor in (1, 2, *named):
        with contextlib.suppress(OSError, ValueError, OverflowError):
            status = path.stat()
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _identity(path: Path) -> tuple[int, int] | str:
    """The same for all names of a file: links, and other cases where the disk ignores case."""
    require_possible(path)
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(_target(path))


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # the reader has had enough, as `head` does, and the command line ends quietly
    except OSError as error:
        raise file_error(path, error, "written") from None
