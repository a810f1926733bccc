"""Kernel decorators, threads, SIMD lanes and array types: all that touches Numba and its internals."""
