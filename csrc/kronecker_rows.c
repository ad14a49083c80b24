/* The row-by-row preconditioner of the form D -> M D M. Each factor holds reciprocal pivots. */
#include <math.h>

#include "api/kronecker.h"
#include "panels.h"

typedef struct {
    const pq_pattern *pattern;
    const int64_t *offsets;
    double *factors;
    int64_t from, to;
    double *v; /* NULL to factor */
    const double *matrix, *ridge;
    double scale;
} job;

INLINE void forward(int64_t count, const double *factor, double *v) {
    for (int64_t a = 0; a < count; factor += ++a) v[a] = (v[a] - dot(a, factor, v)) * factor[a];
}

INLINE void backward(int64_t count, const double *factor, double *v) {
    for (int64_t a = count - 1; a >= 0; a--) {
        const double *row = factor + a * (a + 1) / 2;
        v[a] *= row[a];
        axpy(a, -v[a], row, v);
    }
}

INLINE void factor_row(const job *work, int64_t i, int64_t start, int64_t count, double *factor) {
    const int64_t size = work->pattern->size, *columns = work->pattern->columns + start;
    double weight = work->scale * work->matrix[i * size + i], *row = factor;
    for (int64_t a = 0; a < count; row += ++a) {
        for (int64_t b = 0; b <= a; b++) row[b] = weight * work->matrix[columns[a] * size + columns[b]];
        forward(a, factor, row);
        double whole = row[a] + work->ridge[start + a];
        /* The floor only undoes cancellation: the block is positive definite. */
        row[a] = 1 / sqrt(fmax(whole - dot(a, row, row), 1e-14 * whole));
    }
}

INLINE int visit_rows(job *work) {
    for (int64_t i = work->from; i < work->to; i++) {
        int64_t start = work->pattern->starts[i], count = work->pattern->starts[i + 1] - start;
        double *factor = work->factors + work->offsets[i];
        if (work->v)
            forward(count, factor, work->v + start), backward(count, factor, work->v + start);
        else
            factor_row(work, i, start, count, factor);
    }
    return 0;
}

WITH_BEST_ISA(int, visit_rows)

void pq_kronecker_factor_rows(const pq_pattern *pattern, const double *matrix, double scale,
                              const double *ridge, int64_t from, int64_t to, const int64_t *offsets,
                              double *factors) {
    visit_rows_best(&(job){pattern, offsets, factors, from, to, NULL, matrix, ridge, scale});
}

void pq_kronecker_solve_rows(const pq_pattern *pattern, const int64_t *offsets,
                             const double *factors, double *v) {
    visit_rows_best(&(job){pattern, offsets, (double *)factors, 0, pattern->size, .v = v});
}
