"""Solve the FUNCT2 of the old program decay.f from Python, and check that program's answer."""

import ctypes
from pathlib import Path

import numpy as np

import e04kcf

funct2 = e04kcf.Compiled.from_source(Path(__file__).with_name("decay.f"))
start, bounds = [1, 1, 1], (0, None)
print(e04kcf.minimize(funct2, start, bounds=bounds), end="\n\n")

old = e04kcf.legacy.e04kcf(funct2, start, ibound=2)
points = {"old run": old.x, "old run, as printed": old.x.round(4)}
print(e04kcf.compare(funct2, start, bounds=bounds, points=points), end="\n\n")

# COMMON /READNG/ T(8), Y(8), as arrays that share its memory.
assert funct2.library is not None
t, y = np.ctypeslib.as_array((ctypes.c_double * 8 * 2).in_dll(funct2.library, "readng_"))
y[:] = 3 * np.exp(-0.25 * t) + 2
print("With new readings, A, K, B =", e04kcf.minimize(funct2, start, bounds=bounds).x.round(6))
