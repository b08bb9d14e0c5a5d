"""Walks a .mapc file by the specification alone, to hold the program's own account of it against."""

import zlib
from collections import Counter
from pathlib import Path

HEAD, MODEL, BLOCK, LOST, INDEX = range(5)
STATIC = 14


class Cursor:
    def __init__(self, content, at=0):
        self.content, self.at = content, at

    def take(self, length):
        assert self.at + length <= len(self.content)
        self.at += length
        return self.content[self.at - length : self.at]

    def varint(self):
        [byte] = self.take(1)
        return byte if byte < 128 else byte - 128 + (self.varint() << 7)

    def counted(self):
        return self.take(self.varint())


def sections(path):
    """Each section's kind, its payload and its stored size."""
    file = Cursor(Path(path).read_bytes(), 5)
    found = []
    while not found or found[-1][0] != INDEX:
        start = file.at
        frame = file.varint()
        payload = file.take(1 + (frame >> 3))[1:]
        checksum = zlib.crc32(file.content[start : file.at]) ^ len(found)
        assert int.from_bytes(file.take(4), "little") == checksum
        found.append((frame & 7, payload, file.at - start))
    assert int.from_bytes(file.take(4), "little") == len(payload) and file.at == len(file.content)
    return found


def raster_bytes(path):
    """Where the bytes of a raster go, under the names of `info`. Each is counted, and none is a remainder."""
    sizes = Counter(metadata=5 + 4)
    for kind, payload, stored in sections(path):
        sizes["metadata"] += stored - len(payload)
        if kind != BLOCK:
            sizes["tree" if kind == MODEL else "metadata"] += len(payload)
            continue
        block = Cursor(payload)
        for read in (block.varint, block.varint, block.varint, block.counted):
            read()
        sizes["metadata"] += block.at
        while block.at < len(payload):
            [method] = block.take(1)
            sizes["metadata"] += 1
            if method & 15 == STATIC:
                start = block.at
                length = block.varint() if method >> 7 else len(payload) - start
                sizes["metadata"] += block.at - start
                sizes["chain_codes" if method >> 4 & 7 < 2 else "fallback"] += len(block.take(length))
                continue
            for bit, name in enumerate(["metadata", "starts", "chain_codes", "fallback"], 4):
                if method >> bit & 1:
                    start = block.at
                    length = block.varint()
                    sizes["metadata"] += block.at - start
                    sizes[name] += len(block.take(length))
    return dict(sizes)
