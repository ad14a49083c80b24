/* Dense square matrices, row by row, on one thread. Each call handles the columns from `from` to
 * `to`, where `from` is a multiple of PQ_PANEL, and returns -1 when memory runs out. */
#pragma once
#include "types.h"

/* Columns are handled this many at a time. Panel k starts at k * PQ_PANEL. */
enum { PQ_PANEL = 16 };

/* Overwrite a symmetric matrix with its Cholesky factor L below the diagonal and L' above it. The
 * earlier columns must be done. Returns 1 if the matrix is not positive definite. */
int pq_square_factor(int64_t size, int64_t from, int64_t to, double *matrix);

/* The inverse of L L', from the diagonal down, and its mirror image. */
int pq_square_invert(int64_t size, int64_t from, int64_t to, const double *factor, double *out);

/* out = a b */
int pq_square_multiply(int64_t size, int64_t from, int64_t to, const double *a, const double *b,
                       double *out);

/* labels[i] = the least vertex that i is connected to, in the graph of a symmetric 0/1 matrix. */
void pq_components(int64_t size, const uint8_t *linked, int64_t *labels);
