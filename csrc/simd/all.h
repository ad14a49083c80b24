/* Compiles every vector kernel for LANES doubles at a time, as the table KERNELS. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "isa.h"

#include "simd/target_begin.h"

#include "simd/dense_descent.h"
#include "simd/dense_products.h"
#include "simd/families.h"
#include "simd/gram_panels.h"
#include "simd/group_descent.h"
#include "simd/inspect.h"
#include "simd/terms_measure.h"
#include "simd/losses.h"
#include "simd/low_rank_descent.h"
#include "simd/secants.h"

#include "simd/target_end.h"

const pq_kernels KERNELS = {
    .dot = long_dot,
    .gather_dense = gather_dense,
    .scatter_dense = scatter_dense,
    .inspect = inspect,
    .gram_panels = gram_panels,
    .logistic = logistic,
    .logistic_conjugate = logistic_conjugate,
    .family_loss = family_loss,
    .family_conjugate = family_conjugate,
    .squared = squared,
    .squared_conjugate = squared_conjugate,
    .measure_without_bounds = measure_without_bounds,
    .descend_dense = descend_dense,
    .descend_groups = descend_groups,
    .descend_low_rank = descend_low_rank,
    .secant_factors = secant_factors,
    .bfgs_update = bfgs_update,
    .square_product = square_product,
};
