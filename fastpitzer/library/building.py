"""Links the library, and lays it out as a prefix with include, lib and share."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ..errors import InputError
from ..files import check_output, writing
from ..reactor.image import kernels_digest
from ..version import __version__
from .objects import kernel_objects, require_processor

_SOURCES = Path(__file__).parent.parent / "native" / "reactor"
_LIBRARY = "libfastpitzer.dylib" if sys.platform == "darwin" else "libfastpitzer.so"
_PLACES = {
    "include": ("fastpitzer_reactor.h", "fastpitzer_reactor.f90"),
    "lib/pkgconfig": ("fastpitzer.pc",),
    "lib/cmake/fastpitzer": ("fastpitzer-config.cmake",),
    "share/fastpitzer/examples": ("column.c", "column.f90", "CMakeLists.txt"),
    "share/fastpitzer/source": ("internal.h", "file.c", "reactor.c"),
}


def _write_sources(prefix: Path) -> None:
    values = {"@VERSION@": __version__, "@LIBRARY@": _LIBRARY, "@KERNELS@": kernels_digest()}
    for place, names in _PLACES.items():
        (prefix / place).mkdir(parents=True)
        for name in names:
            text = (_SOURCES / name).read_text(encoding="utf-8")
            for mark, value in values.items():
                text = text.replace(mark, value)
            (prefix / place / name).write_text(text, encoding="utf-8")


def _link(prefix: Path, compiler: list[str], processor: str | None) -> None:
    source = prefix / "share/fastpitzer/source"
    for name, code in kernel_objects(processor):
        (source / f"{name}.o").write_bytes(code)
    named = f"-Wl,-install_name,@rpath/{_LIBRARY}" if sys.platform == "darwin" else f"-Wl,-soname,{_LIBRARY}"
    options = ["-std=c99", "-O2", "-shared", "-fPIC", f"-I{prefix / 'include'}", named, "-o", prefix / "lib" / _LIBRARY]
    command = [*compiler, *options, *sorted(source.glob("*.[co]")), "-lm"]
    linked = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if linked.returncode:
        raise OSError(f"{compiler[0]} could not build the library: {linked.stderr[-1000:]}")


def build_library(directory: Path, processor: str | None = None, overwrite: bool = False) -> Path:
    """Returns the library's path. Other files in the directory are left as they are."""
    compiler, library = shlex.split(os.environ.get("CC") or "cc"), directory / "lib" / _LIBRARY
    if sys.platform == "win32" or not shutil.which(compiler[0]):
        raise InputError("the library needs Linux or macOS, and a C compiler; install one, or name it in CC")
    if os.path.exists(directory) and not directory.is_dir():
        raise InputError(f"{directory} is a file, and the library needs a directory")
    own = [library, *(directory / place / name for place, names in _PLACES.items() for name in names)]
    for path in filter(os.path.lexists, own):
        check_output(path, overwrite)
    if processor:
        require_processor(processor)
    with tempfile.TemporaryDirectory() as name:
        _write_sources(prefix := Path(name))
        _link(prefix, compiler, processor)
        for path in sorted(filter(Path.is_file, prefix.rglob("*"))):
            (target := directory / path.relative_to(prefix)).parent.mkdir(parents=True, exist_ok=True)
            with writing(target, overwrite=True) as temporary:
                shutil.copy(path, temporary)
    return library
