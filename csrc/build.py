"""The cffi build script: compiles every C file under csrc/ into pqframe._native.

The headers in csrc/api/ are the whole interface to Python. cffi reads them without a
preprocessor, so they hold plain declarations only.
"""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cffi import FFI
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

SOURCE = Path("csrc")
# A type must be declared before it is used.
ORDER = {"types": -1, "path": 1}
HEADERS = sorted(SOURCE.glob("api/*.h"), key=lambda path: (ORDER.get(path.stem, 0), path.name))
# Unlike CFLAGS, these come last, so they can override the flags below.
EXTRA = os.environ.get("PQFRAME_CFLAGS", "").split()
# Each may need some hundreds of megabytes for the vector kernels.
MOST_COMPILERS = 8

COMMON = ["-std=gnu11", "-O3", "-g0", "-fno-math-errno", "-Wno-psabi"]
# For each kind of compiler, the flags to compile and to link.
FLAGS = {
    "unix": ([*COMMON, "-pthread", "-fvisibility=hidden"], ["-pthread", "-lm"]),
    # Windows aligns the stack to 16 bytes, yet GCC spills AVX registers there with aligned moves.
    # This option of binutils 2.38 turns them into unaligned ones.
    "mingw-gcc": ([*COMMON, "-Wa,-muse-unaligned-vector-move"], ["-static"]),
    "mingw-clang": (COMMON, ["-static"]),
    # Microsoft's libraries cannot divide 128-bit integers, so the parser must not count on them.
    "clang-cl": (
        [*(f"/clang:{flag}" for flag in COMMON), "/D_USE_MATH_DEFINES", "/U__SIZEOF_INT128__"],
        [],
    ),
}


def find_clang_cl():
    """On the PATH, or where Visual Studio and LLVM's installer put it."""
    programs = [Path(os.environ.get(name, "")) for name in ("ProgramFiles", "ProgramFiles(x86)")]
    places = "LLVM/bin", "Microsoft Visual Studio/*/*/VC/Tools/Llvm/x64/bin"
    found = (
        path for root in programs for place in places for path in root.glob(f"{place}/clang-cl.exe")
    )
    if compiler := shutil.which("clang-cl") or next(found, None):
        return str(compiler)
    raise PlatformError(
        "pqframe's kernels use vector extensions that Microsoft's compiler lacks. Add the "
        "'C++ Clang tools for Windows' to Visual Studio, or put clang-cl on the PATH."
    )


def prepare(compiler):
    """Make setuptools' compiler fit for the kernels. Returns its kind, a key of FLAGS."""
    if compiler.compiler_type == "msvc":
        clang_cl = find_clang_cl()
        if not compiler.initialized:
            compiler.initialize()
        compiler.cc = clang_cl
        # Microsoft's whole-program optimisation means nothing to Clang.
        compiler.compile_options = [flag for flag in compiler.compile_options if flag != "/GL"]
        return "clang-cl"
    if compiler.compiler_type == "mingw32":
        return "mingw-clang" if "clang" in Path(compiler.compiler_so[0]).name else "mingw-gcc"
    return "unix"


class BuildKernels(build_ext):
    def build_extension(self, extension):
        kind = prepare(self.compiler)
        to_compile, to_link = FLAGS[kind]
        extension.extra_compile_args = [*to_compile, *EXTRA]
        extension.extra_link_args = [*to_link, *([] if kind == "clang-cl" else EXTRA)]
        compile_files = self.compiler.compile

        def compile_side_by_side(sources, **options):
            """setuptools does this only for whole extensions."""
            with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_COMPILERS)) as pool:
                objects = pool.map(lambda source: compile_files([source], **options), sources)
                return [path for paths in objects for path in paths]

        self.compiler.compile = compile_side_by_side
        super().build_extension(extension)


builder = FFI()
for header in HEADERS:
    lines = header.read_text(encoding="utf-8").splitlines()
    builder.cdef("\n".join(line for line in lines if not line.startswith("#")))

builder.set_source(
    "pqframe._native",
    "\n".join(f'#include "api/{header.name}"' for header in HEADERS),
    sources=sorted(str(path) for path in SOURCE.rglob("*.c")),
    depends=sorted(str(path) for path in SOURCE.rglob("*.h")),
    include_dirs=[str(SOURCE)],
)
