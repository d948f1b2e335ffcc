"""Tools for compiling the inner loops with numba, and for keeping what was compiled."""
