#if defined(__x86_64__)
#define LANES 4
#define KERNELS pq_avx2
#define TARGET "avx2,fma"
#include "simd/all.h"
#endif
