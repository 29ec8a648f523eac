"""Where the compiled kernels are."""

import ctypes
import importlib.metadata
from pathlib import Path

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")
PACKAGE = Path(__file__).parents[1]


def libraries() -> dict[str, Path]:
    """Each compiled library, by its place in the package.

    Python imports a checkout in the working directory before the installed copy. A checkout that
    has no libraries of its own then takes those of that copy.
    """
    installed = importlib.metadata.distributions(name="tdecg-opt")
    found = {}
    for root in [*(Path(str(each.locate_file("tdecg_opt"))) for each in installed), PACKAGE]:
        found |= {path.relative_to(root).as_posix(): path for path in root.rglob("lib*.so")}
    return dict(sorted(found.items()))


def open_library(folder: str, name: str, interface: int) -> ctypes.CDLL:
    """Load the library in a folder of the package, or raise an `OSError` that says why not."""
    if (path := libraries().get(f"{folder}/lib{name}.so")) is None:
        raise OSError(
            "it was not built, most likely because there was no C++ compiler. "
            "Install GCC or Clang, then install this package again"
        )
    library = ctypes.CDLL(str(path))
    if library[f"{name}_interface"]() != interface:
        raise OSError("it was built from other source code. Install this package again")
    return library
