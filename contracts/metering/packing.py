"""A month of half-hours as bytes: the narrowest integers that hold it, a byte plane at a time, compressed.

The first two bytes are the power of ten that the values were divided by, and their width.
"""

import threading

import numpy as np
import zstandard

from tariffs.rating.slots import MISSING, Mask, Slots

_local = threading.local()


def pack(values: Slots) -> bytes:
    gaps = values == MISSING
    has_gaps = gaps.any()
    present = np.where(gaps, 0, values) if has_gaps else values
    whole = present // 1000
    power, scaled = (3, whole) if (whole * 1000 == present).all() else (0, present)
    largest = max(int(scaled.max()), -int(scaled.min()))
    width = 2 if largest < 2**15 else 4 if largest < 2**31 else 8
    narrowed = scaled.astype(f"<i{width}")
    if has_gaps:
        narrowed[gaps] = _gap(width)
    planes = narrowed.view(np.uint8).reshape(-1, width).T.tobytes()
    return bytes([power, width]) + _codecs()[0].compress(planes)


def unpack(packed: bytes | memoryview) -> Slots:
    power, width = bytes(packed[:2])
    planes = np.frombuffer(_codecs()[1].decompress(packed[2:]), np.uint8).reshape(width, -1)
    interleaved = np.empty((planes.shape[1], width), np.uint8)
    for position, plane in enumerate(planes):
        interleaved[:, position] = plane
    narrowed = interleaved.view(f"<i{width}").ravel()
    values = narrowed.astype(np.int64) * 10**power
    values[narrowed == _gap(width)] = MISSING
    return values


def pack_mask(mask: Mask) -> bytes:
    return b"" if mask.all() else np.packbits(mask).tobytes()


def unpack_mask(packed: bytes | memoryview, size: int) -> Mask:
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=size).astype(bool) if packed else np.ones(size, bool)


def _gap(width: int) -> int:
    return -(2 ** (8 * width - 1))


def _codecs() -> tuple[zstandard.ZstdCompressor, zstandard.ZstdDecompressor]:
    """They are slow to make, and threads cannot share them."""
    if not hasattr(_local, "codecs"):
        _local.codecs = zstandard.ZstdCompressor(level=1), zstandard.ZstdDecompressor()
    return _local.codecs
