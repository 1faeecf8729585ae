"""How a commit names the wiring that it is for, so that a late or repeated one does nothing."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence


def checksum(staged_wiring: Sequence[float]) -> int:
    """CRC-16/CCITT-FALSE of the whole register block, high byte first."""
    return crc_hqx(struct.pack(f">{len(staged_wiring)}H", *map(int, staged_wiring)), 0xFFFF)


def commit_code(sequence: int, staged_checksum: int) -> int:
    """`sequence` is the matrix's count of commits, so each code is good once."""
    return (sequence << 16) | staged_checksum


def next_sequence(sequence: int) -> int:
    """Never 0, so that a zeroed register is no commit."""
    return sequence % 0xFFFF + 1
