"""The cffi build script: compiles every C file under csrc/ into pqframe._native.

The headers in csrc/api/ are the whole interface to Python. cffi reads them without a
preprocessor, so they hold plain declarations only.
"""

import os
from pathlib import Path

from cffi import FFI

SOURCE = Path("csrc")
HEADERS = sorted(SOURCE.glob("api/*.h"), key=lambda path: (path.name != "types.h", path.name))
# Unlike CFLAGS, these come last, so they can override the flags below.
EXTRA = os.environ.get("PQFRAME_CFLAGS", "").split()

builder = FFI()
for header in HEADERS:
    lines = header.read_text().splitlines()
    builder.cdef("\n".join(line for line in lines if not line.startswith("#")))

builder.set_source(
    "pqframe._native",
    "\n".join(f'#include "api/{header.name}"' for header in HEADERS),
    sources=sorted(str(path) for path in SOURCE.rglob("*.c")),
    depends=sorted(str(path) for path in SOURCE.rglob("*.h")),
    include_dirs=[str(SOURCE)],
    libraries=["m"],
    extra_compile_args=[
        "-std=gnu11",
        "-O3",
        "-g0",
        "-pthread",
        "-fno-math-errno",
        "-fvisibility=hidden",
        "-Wno-psabi",
        *EXTRA,
    ],
    extra_link_args=["-pthread", *EXTRA],
)
