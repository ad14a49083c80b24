/* Compiles the loop for LANES doubles at a time, as the table LOOP. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "isa.h"
#include "path/entry.h"

#include "simd/target_begin.h"

#include "path/lifetime.h"
#include "path/loop.h"

#include "simd/target_end.h"

const pq_path_loop LOOP = {create_path, destroy_path, solve_path, descend_once};
