#if defined(__x86_64__)
#define LANES 4
#define LOOP pq_avx2_loop
#define TARGET "avx2,fma"
#include "path/all.h"
#endif
