#define LANES 2
#define LOOP pq_portable_loop
#include "path/all.h"
