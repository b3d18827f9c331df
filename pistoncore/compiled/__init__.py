"""How kernels are compiled and cached, their SIMD lanes and their random bits."""
