"""The ways in which a disk, a copy or a user damages a file."""

import os


def _overwrite(path, content):
    """Keep the file's time, as a failing disk does."""
    status = path.stat()
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def flip_a_bit(path, random):
    content = bytearray(path.read_bytes())
    content[random.randrange(len(content))] ^= 1 << random.randrange(8)
    _overwrite(path, content)


def write_zeros(path, random):
    content = bytearray(path.read_bytes())
    first = random.choice([place for place, byte in enumerate(content) if byte])
    content[first : first + 4096] = bytes(len(content[first : first + 4096]))
    _overwrite(path, content)


def truncate(path, random):
    _overwrite(path, path.read_bytes()[: random.randrange(path.stat().st_size)])


def delete(path, random):
    path.unlink()


DAMAGES = (flip_a_bit, write_zeros, truncate, delete)
