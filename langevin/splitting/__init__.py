"""The kernels that integrate the SDEs, one term at a time, in SIMD lanes."""
