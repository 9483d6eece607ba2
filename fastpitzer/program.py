"""Tells one copy of fastpitzer from another by its source, since a version number outlives many changes."""

import hashlib
import os
import socket
from functools import cache

import fastpitzer_kernels

from .errors import InputError


def _source_digest() -> str:
    digest = hashlib.sha256()
    for package in map(os.path.dirname, (__file__, fastpitzer_kernels.__file__)):
        for directory, folders, names in os.walk(package):
            folders[:] = sorted(name for name in folders if name.isidentifier() and name != "__pycache__")
            for name in sorted(name for name in names if name.endswith(".py") and name[:-3].isidentifier()):
                with open(os.path.join(directory, name), "rb") as file:
                    digest.update(name.encode() + file.read().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


_AT_IMPORT = _source_digest()


@cache
def program_digest() -> str:
    """Modules load as they are needed, so a process that has outlived an upgrade is neither program."""
    now = _source_digest()
    return now if now == _AT_IMPORT else f"{_AT_IMPORT}+{now}"


def require_program(digest: str) -> None:
    """Where a task is run, with the digest of the program that made it."""
    if digest != program_digest():
        raise InputError(
            f"a worker on {socket.gethostname()} has another version of fastpitzer (source {program_digest()}, "
            f"where the client has {digest}); install the same one everywhere, and restart the workers"
        )
