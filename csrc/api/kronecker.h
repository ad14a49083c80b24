/* Kernels for the form D -> M D M on symmetric matrices D with few entries. */
#pragma once
#include "model.h"

/* Some entries of a symmetric matrix, both triangles, by rows and then by columns. They lie in
 * diagonal blocks, outside which M is zero too. */
typedef struct {
    int64_t size;           /* rows */
    const int64_t *first;   /* per row, where its block begins */
    const int64_t *last;    /* per row, where the next block begins */
    const int64_t *starts;  /* per row and one more, its first entry */
    const int64_t *columns; /* per entry */
    const int64_t *mirrors; /* per entry, the one across the diagonal */
} pq_pattern;

/* out = M D M on the pattern, for the entries that these panels have up to the diagonal, and for
 * their mirrors. Returns -1 when memory runs out. */
int pq_kronecker_product(const pq_pattern *pattern, const double *matrix, const int64_t *panels,
                         int64_t count, const double *d, double *out);

/* gradient . d + d . (scale M D M + shift d) / 2 + terms(u), where d = u - center. The arrays and
 * the terms have one item per entry of the pattern. */
typedef struct {
    double scale, shift;
    const double *center, *gradient;
    const double *curvature; /* along an entry and its mirror together, per entry */
    const pq_terms *terms;
} pq_kronecker_model;

/* Minimise the model in each of the same entries once, updating u and d. Returns the sum of
 * curvature * step^2, or -1 when memory runs out. */
double pq_kronecker_sweep(const pq_pattern *pattern, const double *matrix, const int64_t *panels,
                          int64_t count, const pq_kronecker_model *model, int order, uint64_t seed,
                          double *u, double *d);

/* A preconditioner with one block a row. Row i with columns N has scale * M[i, i] * M[N, N] plus
 * its entries of `ridge` on the diagonal, and keeps its packed Cholesky factor at offsets[i]. */
void pq_kronecker_factor_rows(const pq_pattern *pattern, const double *matrix, double scale,
                              const double *ridge, int64_t from, int64_t to, const int64_t *offsets,
                              double *factors);

/* Divide each row of v by its block, in place. */
void pq_kronecker_solve_rows(const pq_pattern *pattern, const int64_t *offsets,
                             const double *factors, double *v);
