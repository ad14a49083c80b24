"""Only what pyproject.toml cannot say: the cffi extension."""

import runpy
import sysconfig

from setuptools import setup

# cffi keeps to Python's stable interface, which free-threaded builds do not have.
stable = not sysconfig.get_config_var("Py_GIL_DISABLED")

setup(
    cffi_modules=["csrc/build.py:builder"],
    cmdclass={"build_ext": runpy.run_path("csrc/build.py")["BuildKernels"]},
    options={"bdist_wheel": {"py_limited_api": "cp310"}} if stable else {},
)
