"""Where the compiled kernels are."""

import ctypes
import importlib.metadata
from pathlib import Path

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")


def open_library(folder: str, name: str, interface: int) -> ctypes.CDLL:
    """Load the library in a folder of the package, or raise an `OSError` that says why not."""
    place = f"{folder}/lib{name}.so"
    path = Path(__file__).parents[1] / place
    if not path.exists():
        # Python imports a checkout in the working directory before the installed copy.
        for installed in importlib.metadata.distributions(name="tdecg-opt"):
            path = Path(str(installed.locate_file(f"tdecg_opt/{place}")))
    if not path.exists():
        raise OSError(
            "it was not built, most likely because there was no C++ compiler. "
            "Install GCC or Clang, then install this package again"
        )
    library = ctypes.CDLL(str(path))
    if library[f"{name}_interface"]() != interface:
        raise OSError("it was built from other source code. Install this package again")
    return library
