"""A show that arrives over the network. Every method but the constructor may wait for the disk."""

import os
import secrets
from contextlib import suppress
from typing import BinaryIO

from gateway.protocols.fseq import FseqError
from gateway.sources.shows.folder import (
    UPLOAD_PREFIX,
    ShowError,
    ShowFolder,
    ShowInfo,
    check_name,
    describe_failure,
)
from gateway.sources.shows.reader import ShowFile

# An upload goes to the disk in pieces of this size. Flushing it all at once would delay frames
# by several milliseconds, and on a slow card could hold up the reads of a show that is playing.
FLUSH_BYTES = 2 * 2**20


class Upload:
    """A file on its way in. It takes its name only once it is whole, sound and on the disk."""

    def __init__(self, folder: ShowFolder, name: str, size: int, max_bytes: int) -> None:
        self.name = check_name(name)
        if size > max_bytes:
            raise ShowError(
                "too_large",
                f'"{name}" has {size / 1e6:,.1f} MB, and the limit is {max_bytes / 1e6:,.0f} MB. '
                "Save it with zstd compression, or raise `shows.max_upload_mb`.",
            )
        if size > (free_bytes := folder.free_bytes()):
            raise ShowError(
                "storage",
                f'"{name}" needs {size / 1e6:,.1f} MB, and {free_bytes / 1e6:,.1f} MB are free. '
                "Delete a show first.",
            )
        self._folder, self._size = folder, size
        self._unflushed_bytes = 0
        self._path = folder.path / f"{UPLOAD_PREFIX}{secrets.token_hex(8)}"
        self._file: BinaryIO | None = None
        self._create_error: ShowError | None = None

    def write(self, chunk: bytes) -> None:
        file = self._open_once()
        try:
            file.write(chunk)
            self._unflushed_bytes += len(chunk)
            if self._unflushed_bytes >= FLUSH_BYTES:
                self._unflushed_bytes = 0
                os.fdatasync(file.fileno())
        except OSError as error:
            self.abort()
            raise self._folder.write_error(error) from None

    def finish(self) -> ShowInfo:
        file = self._open_once()
        try:
            file.flush()
            if (arrived := file.tell()) != self._size:
                raise FseqError(f"{arrived:,} of its {self._size:,} bytes came. Upload it again.")
            with ShowFile(self._path) as show:
                show.check_whole()
            os.fsync(file.fileno())
            self._path.replace(self._folder.path_of(self.name))
            self._folder.sync()
        except FseqError as error:
            raise ShowError("invalid", describe_failure(self.name, error)) from None
        except OSError as error:
            raise self._folder.write_error(error) from None
        finally:
            self.abort()
        return self._folder.inspect(self.name)

    def abort(self) -> None:
        """Remove what has arrived. After `finish`, it does nothing."""
        if self._file:
            with suppress(OSError):
                self._file.close()
            with suppress(OSError):
                self._path.unlink()

    def _open_once(self) -> BinaryIO:
        """Create the file on first use. The constructor runs in the thread that sends frames."""
        if self._create_error:  # chunks that were already queued must not try again
            raise self._create_error
        if self._file is None:
            try:
                self._file = os.fdopen(self._folder.create(self._path), "wb")
            except ShowError as error:
                self._create_error = error
                raise
        return self._file
