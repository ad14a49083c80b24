#if defined(__x86_64__)
#define LANES 8
#define KERNELS pq_avx512
#ifdef PQ_EMULATE_AVX512 /* lets a machine without AVX-512 test the eight-lane code */
#define TARGET "avx2,fma"
#else
#define TARGET "avx2,fma,avx512f,avx512dq,avx512vl"
#endif
#include "simd/all.h"
#endif
