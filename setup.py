"""Build the extensions: one per ``fastrisk/_core/*.pyx``, linked against the C in ``csrc/``."""

import multiprocessing
import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

JOBS = os.cpu_count() or 1
CHECKED = os.environ.get("FASTRISK_CHECKED") == "1"
HEADERS = ["csrc", "fastrisk/include"]
X86_FLAGS = {
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512vl"],
}


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path().glob(pattern))


def unix_flags(optimisation: str) -> list[str]:
    """What the code needs, then the defaults that CFLAGS has no opinion on."""
    given = {flag[:2] for flag in os.environ.get("CFLAGS", "").split()}
    # Contraction is off so that a fused multiply-add appears only where the source asks for one.
    needed = ["-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
    return needed + [flag for flag in (optimisation, "-g0") if flag[:2] not in given]


class BuildWithKernels(build_ext):
    """Compile each ``*.simd.c`` once for each instruction set, and the rest of ``csrc`` once."""

    def build_extensions(self) -> None:
        unix = self.compiler.compiler_type != "msvc"
        platform = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
        wide = X86_FLAGS if unix and "x86_64" in platform and "arm64" not in platform else {}
        macros = [("FR_HAVE_X86_KERNELS", "1")] if wide else []

        def build(source: str, target: str = "") -> str:
            return self.compiler.compile(
                [source],
                output_dir=os.path.join(self.build_temp, target),
                macros=macros + [("FR_TARGET", target)] * bool(target),
                include_dirs=HEADERS,
                extra_postargs=unix_flags("-O3") + wide.get(target, []) if unix else ["/std:c11"],
            )[0]

        kernels = files("csrc/*/*.simd.c")
        jobs = [(source,) for source in files("csrc/*/*.c") if source not in kernels]
        jobs += [(source, target) for source in kernels for target in ("baseline", *wide)]
        with ThreadPoolExecutor(JOBS if unix else 1) as pool:
            objects = list(pool.map(lambda job: build(*job), jobs))
        archive = self.compiler.library_filename("kernels", output_dir=self.build_temp)
        Path(archive).unlink(missing_ok=True)
        self.compiler.create_static_lib(objects, "kernels", output_dir=self.build_temp)

        for extension in self.extensions:
            extension.define_macros += macros
            extension.extra_compile_args += unix_flags("-O2") if unix else ["/std:c11"]
            extension.extra_objects.append(archive)
            extension.libraries += ["m"] if unix else []
        self.parallel = self.parallel or JOBS
        super().build_extensions()


extensions = [
    Extension(
        f"fastrisk._core.{Path(source).stem}",
        [source],
        include_dirs=HEADERS,
        depends=files("csrc/**/*.[ch]"),
    )
    for source in files("fastrisk/_core/*.pyx")
]
# Cython's memoryview support is built once, here, instead of into every extension.
shared = Extension("fastrisk._core._shared", ["fastrisk/_core/_shared.c"])

setup(
    cmdclass={"build_ext": BuildWithKernels},
    ext_modules=cythonize(
        [*extensions, shared],
        include_path=[".", *HEADERS],
        nthreads=JOBS if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name=shared.name,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
