"""Frames in a temporary file that has no name, so that it is private and outlives nothing."""

import io
import tempfile
from typing import IO, NamedTuple

import polars as pl

from survframe.errors import SurvError


class Extent(NamedTuple):
    start: int
    length: int


# A frame that could not be written stays in memory.
Place = Extent | pl.DataFrame


class Spill:
    def __init__(self, may_hold: bool) -> None:
        """Unless it `may_hold` frames in memory, a full disk is an error."""
        self._may_hold, self._is_full = may_hold, False
        self._file: IO[bytes] | None = None
        self._end = 0

    def write(self, frame: pl.DataFrame) -> Place:
        if self._is_full:
            return frame
        frame.write_ipc_stream(content := io.BytesIO())
        try:
            # Unbuffered, so that a full disk shows here and not when the file is closed.
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self._file.seek(self._end)
            unwritten = content.getbuffer()
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        except OSError as error:
            if not self._may_hold:
                raise SurvError(
                    f"The rows could not be written to a temporary file: {error}.\nThey wait there "
                    "for their batch. Set the environment's TMPDIR to a folder with room for them."
                ) from error
            self._is_full = True
            return frame
        start, self._end = self._end, self._file.tell()
        return Extent(start, self._end - start)

    def read(self, place: Place) -> pl.DataFrame:
        if isinstance(place, pl.DataFrame):
            return place
        assert self._file is not None
        self._file.seek(place.start)
        return pl.read_ipc_stream(io.BytesIO(self._file.read(place.length)))

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
