/* Products in twice the working precision, for terms that cancel. */
#pragma once
#include "types.h"

/* Add X w to the unrounded sums high + low, one for each row. The lines are X's rows if `by_rows`,
 * and else its columns. */
void pq_compensated_product(const pq_lines *matrix, int by_rows, const double *w, double *high, double *low);
