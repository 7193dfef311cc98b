"""Numbers as Modbus registers hold them, in any byte order."""

import math
import struct

ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
"""A is the most significant byte. CDAB has the low word first; BADC swaps within each word."""

_FORMATS = {
    "int16": struct.Struct(">h"),
    "uint16": struct.Struct(">H"),
    "int32": struct.Struct(">i"),
    "uint32": struct.Struct(">I"),
    "int64": struct.Struct(">q"),
    "uint64": struct.Struct(">Q"),
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
}
_WHOLE_AND_FRACTION = "int32+float32"  # how a totaliser keeps more digits than a float has


def register_count(number_type: str) -> int:
    return 4 if number_type == _WHOLE_AND_FRACTION else _FORMATS[number_type].size // 2


def decode(data: bytes, number_type: str, order: str = "ABCD") -> float:
    """The number in `data`, which is the registers' bytes as they cross the wire."""
    if number_type == _WHOLE_AND_FRACTION:
        return decode(data[:4], "int32", order) + decode(data[4:], "float32", order)
    number: float = _FORMATS[number_type].unpack(_reorder(data, order))[0]
    return number


def encode(number: float, number_type: str, order: str = "ABCD") -> bytes:
    """The bytes of `number`, rounded if the type is whole. OverflowError if it does not fit."""
    if number_type == _WHOLE_AND_FRACTION:
        fraction, whole = math.modf(number)
        return encode(whole, "int32", order) + encode(fraction, "float32", order)
    try:
        data = _FORMATS[number_type].pack(number if "float" in number_type else round(number))
    except (struct.error, ValueError) as error:
        raise OverflowError(f"{number} does not fit in {number_type}") from error
    return _reorder(data, order)


def _reorder(data: bytes, order: str) -> bytes:
    """Between `order` and ABCD, either way."""
    if order == "ABCD":
        return data
    if order == "DCBA":
        return data[::-1]
    swapped = bytes(data[index ^ 1] for index in range(len(data)))
    return swapped if order == "BADC" else swapped[::-1]
