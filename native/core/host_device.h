#pragma once

// Marks code that the CPU passes and the CUDA kernels share.
#ifdef __CUDACC__
#define QDOT_SHARED __host__ __device__ __forceinline__
#else
#define QDOT_SHARED inline
#endif
