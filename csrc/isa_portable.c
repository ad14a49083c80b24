/* Two lanes: SSE2 on x86-64, NEON on aarch64. */
#define LANES 2
#define KERNELS pq_portable
#include "simd/all.h"
