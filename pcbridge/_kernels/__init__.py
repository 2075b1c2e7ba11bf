"""Code that numba compiles. Callers allocate every array; kernels only fill them."""
