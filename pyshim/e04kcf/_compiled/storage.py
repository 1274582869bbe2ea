"""A loaded library's static storage: COMMON, SAVE and module variables alike.

It is taken as plain words, so nothing depends on the variables' names, sizes or visibility. That
needs the library's section table and the process's memory map, and so works on Linux only.
"""

import ctypes
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._protocol import Resets

Words: TypeAlias = NDArray[np.uintp]
Image: TypeAlias = list[Words]
"""The contents of each section."""
Changes: TypeAlias = list[tuple[bytes, bytes]]
"""For each section, a compressed bitmap of words, and their values. This is a stored format."""

_WORD = np.dtype(np.uintp).itemsize
_SECTIONS = (b".data", b".bss", b".ldata", b".lbss")
_MAPS = Path("/proc/self/maps")
_LOWEST_ADDRESS, _HIGHEST_ADDRESS = 2**16, min(2**57, 2 ** (8 * _WORD)) - 1
_GAP = 64
"""Changed words that are fewer than this apart are copied as one run, which is quicker than two."""


class Storage:
    """The writable sections of one library. It does not keep the library loaded."""

    def __init__(self, spans: list[range]) -> None:
        self.spans = spans
        self._live: Image = [
            np.asarray((ctypes.c_ubyte * len(span)).from_address(span.start)).view(np.uintp)
            for span in spans
        ]
        self.as_loaded = self.image()

    @classmethod
    def of(cls, binary: bytes, base: int | None) -> "Storage | None":
        """Return the storage of a library just loaded at `base`, or None if it is hidden."""
        if not (base and binary.startswith(b"\x7fELF") and _MAPS.exists()):
            return None
        return cls([range(base + first, base + end) for first, end in _sections(binary)])

    def image(self) -> Image:
        """Return a copy of the contents.

        The zeros that fill most large arrays take no memory in it.
        """
        image = [np.zeros(len(live), np.uintp) for live in self._live]
        for copy, live in zip(image, self._live, strict=True):
            np.copyto(copy, live, where=live != 0)
        return image

    def restore(self, image: Image) -> None:
        """Go back to an image."""
        for live, wanted, differs in self._compare(image):
            np.copyto(live, wanted, where=differs)

    def resets(self, image: Image, whole: bool = False, base: Image | None = None) -> Resets:
        """Return the copies that take the storage back to an image, which must outlive them.

        They cover what differs now from that image, or from `base`; or with `whole`, everything.
        """
        rows = []
        for (live, _, differs), wanted in zip(self._compare(base or image), image, strict=True):
            for first, last in [(0, len(live) - 1)] if whole else _runs(differs.nonzero()[0]):
                target, source = live[first : last + 1], wanted[first : last + 1]
                rows.append((target.ctypes.data, source.ctypes.data, target.nbytes))
        return np.array(rows, np.uintp).reshape(-1, 3)

    def has_gained_addresses(self) -> bool:
        """Whether a word that was set since loading points into this process's memory."""
        words = np.concatenate(
            [live[differs] for live, _, differs in self._compare(self.as_loaded)]
        )
        words = words[(words >= _LOWEST_ADDRESS) & (words <= _HIGHEST_ADDRESS)]
        return bool(words.size and np.any(np.searchsorted(_mapped(), words, "right") % 2))

    def changes(self) -> Changes:
        """Return what has been set since loading."""
        return [
            (zlib.compress(np.packbits(differs).tobytes()), live[differs].tobytes())
            for live, _, differs in self._compare(self.as_loaded)
        ]

    def apply(self, changes: Changes) -> None:
        """Set what `changes` returned for another copy of the library."""
        for live, (bitmap, values) in zip(self._live, changes, strict=True):
            bits = np.unpackbits(np.frombuffer(zlib.decompress(bitmap), np.uint8), count=len(live))
            live[bits.view(bool)] = np.frombuffer(values, np.uintp)

    def _compare(self, image: Image) -> Iterator[tuple[Words, Words, NDArray[np.bool_]]]:
        for live, other in zip(self._live, image, strict=True):
            yield live, other, live != other


def _runs(places: NDArray[np.intp]) -> Iterator[tuple[int, int]]:
    """Yield the first and the last of each run of places that has no wide gap."""
    if len(places):
        (breaks,) = (places[1:] - places[:-1] > _GAP).nonzero()
        yield from zip((places[0], *places[breaks + 1]), (*places[breaks], places[-1]), strict=True)


def _sections(binary: bytes) -> Iterator[tuple[int, int]]:
    """Yield where each section of variables begins and ends in an ELF library, widened to words."""
    wide = "Q" if _WORD == 8 else "I"
    table, _, _, _, _, step, count, names = struct.unpack_from(
        f"={wide}I6H", binary, 24 + 2 * _WORD
    )
    headers = [struct.unpack_from(f"=II4{wide}", binary, table + k * step) for k in range(count)]
    for name, _, _, address, _, size in headers:
        start = headers[names][4] + name
        if binary[start : binary.index(0, start)] in _SECTIONS:
            yield address // _WORD * _WORD, -(-(address + size) // _WORD) * _WORD


def _mapped() -> Words:
    """The starts and ends of the mapped ranges, in order.

    The interpreter's own file is left out. Fortran has no pointers into it, and it may lie at
    addresses as small as an everyday integer.
    """
    program = os.fsencode(os.path.realpath("/proc/self/exe"))
    lines = (line for line in _MAPS.read_bytes().splitlines() if not line.endswith(program))
    ends = [int(end, 16) for line in lines for end in line.split()[0].split(b"-")]
    return np.array(ends, np.uintp)
