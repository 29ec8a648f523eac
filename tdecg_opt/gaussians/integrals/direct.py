"""The native kernel without XLA, which would compile a call for each size of a growing basis."""

import ctypes
from ctypes import c_bool, c_double, c_int, c_long, c_void_p
from typing import Any

import numpy as np


class _Operator(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("kinetic", "trap")),
        ("offset", c_double),
        *((name, c_void_p) for name in ("strengths", "exponents")),
        ("terms", c_int),
    )


class _Job(ctypes.Structure):
    """Field by field as in job.h."""

    _fields_ = (
        ("task", c_int),
        *((name, c_bool) for name in ("is_complex", "is_single")),
        *((name, c_int) for name in ("directions", "dimension")),
        *((f"{name}_count", c_int) for name in ("bra", "ket", "permutation", "separation")),
        ("pattern", c_int),
        *((name, c_long) for name in ("first_pair", "pair_count")),
        ("is_packed", c_bool),
        *((name, c_void_p) for name in ("bras", "kets", "forms", "weights")),
        *((name, c_void_p) for name in ("permutations", "signs", "separations")),
        ("op", _Operator),
        ("outputs", c_void_p * 4),
    )


def integrate_now(
    library: ctypes.CDLL, inputs: tuple, outputs: list[np.ndarray], **attributes: Any
) -> None:
    """Fill the outputs, from the inputs and the attributes that XLA's handler takes."""
    held = [np.asarray(each, order="C") for each in inputs]
    bras, kets, _, _, _, signs, separations, kinetic, trap, offset, strengths, exponents = held
    instruction_set, threads = attributes.pop("instruction_set"), attributes.pop("threads")
    names = "bras", "kets", "forms", "weights", "permutations", "signs", "separations"
    pointers = [each.ctypes.data for each in (kinetic, trap, strengths, exponents)]
    job = _Job(
        is_complex=np.iscomplexobj(bras),
        directions=len(kinetic),
        dimension=bras.shape[-1],
        bra_count=len(bras),
        ket_count=len(kets),
        permutation_count=len(signs),
        separation_count=len(separations),
        op=_Operator(*pointers[:2], float(offset), *pointers[2:], len(strengths)),
        outputs=tuple(each.ctypes.data for each in outputs),
        **{name: each.ctypes.data for name, each in zip(names, held, strict=False)},
        **attributes,
    )
    if not library.tdecg_integrate_now(
        ctypes.byref(job), ctypes.sizeof(job), instruction_set, threads
    ):
        raise OSError("the native kernel was built from other source code")
