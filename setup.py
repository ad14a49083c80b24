"""Only what pyproject.toml cannot say: the cffi extension, and how to compile it."""

import os
from concurrent.futures import ThreadPoolExecutor

from setuptools import setup
from setuptools.command.build_ext import build_ext

# A compiler that works on the vector kernels takes about 300 MB.
MOST_COMPILERS = 8


class BuildKernels(build_ext):
    def build_extension(self, extension):
        """Compile the files side by side, which setuptools does only for whole extensions."""
        compile_files = self.compiler.compile

        def compile_each(sources, **options):
            with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_COMPILERS)) as pool:
                objects = pool.map(lambda source: compile_files([source], **options), sources)
                return [path for paths in objects for path in paths]

        self.compiler.compile = compile_each
        super().build_extension(extension)


setup(cffi_modules=["csrc/build.py:builder"], cmdclass={"build_ext": BuildKernels})
