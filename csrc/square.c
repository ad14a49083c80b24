/* Cholesky factors, inverses and products. LAPACK's threads wait for each other by spinning, which
 * made a whole solve ten times slower on a busy machine, and its calls cannot be interrupted. */
#include <math.h>
#include <string.h>

#include "panels.h"

typedef struct {
    enum { FACTOR, INVERT, MULTIPLY } task;
    int64_t size, from, to;
    const double *a, *b;
    double *out, *panel;
} job;

/* sums[r] = rows[r][low:high] . panel[low:high]. Two rows at once keep the multipliers busy. */
INLINE void combine(const double *row, const double *other, const double *panel, int64_t low,
                    int64_t high, vec sums[2][WIDE]) {
    for (int s = 0; s < WIDE; s++) sums[0][s] = sums[1][s] = (vec){0};
    for (int64_t k = low; k < high; k++)
        for (int s = 0; s < WIDE; s++) {
            vec v = load(panel + k * PQ_PANEL + s * LANES);
            sums[0][s] += row[k] * v, sums[1][s] += other[k] * v;
        }
}

/* Solve in place with rows `low` to `high` of L (direction 1) or of L' (direction -1). */
INLINE void substitute(int64_t size, const double *factor, int64_t low, int64_t high, int direction,
                       double *panel) {
    for (int64_t i = direction > 0 ? low : high - 1; low <= i && i < high; i += 2 * direction) {
        int64_t j = low <= i + direction && i + direction < high ? i + direction : i;
        const double *row = factor + i * size, *other = factor + j * size;
        vec sums[2][WIDE];
        combine(row, other, panel, direction > 0 ? low : i + 1, direction > 0 ? i : high, sums);
        for (int s = 0; s < WIDE; s++) {
            double *x = panel + i * PQ_PANEL + s * LANES, *y = panel + j * PQ_PANEL + s * LANES;
            store(x, (load(x) - sums[0][s]) / row[i]);
            if (j != i) store(y, (load(y) - sums[1][s] - other[i] * load(x)) / other[j]);
        }
    }
}

INLINE void unpack_mirrored(const job *work, int64_t left, int64_t low, int64_t high) {
    int64_t size = work->size, width = panel_width(size, left);
    for (int64_t k = low; k < high; k++)
        for (int64_t c = 0; c < width; c++)
            work->out[(left + c) * size + k] = work->out[k * size + left + c] =
                work->panel[k * PQ_PANEL + c];
}

INLINE int factor_panel(const job *work, int64_t left) {
    int64_t size = work->size, end = left + panel_width(size, left);
    double *m = work->out;
    pack(size, m, left, 0, left, work->panel);
    substitute(size, m, 0, left, 1, work->panel);
    unpack_mirrored(work, left, 0, left);
    for (int64_t i = left; i < end; i++)
        for (int64_t j = left; j <= i; j++) {
            double rest = m[i * size + j] - dot(j, m + i * size, m + j * size);
            if (j == i && !(rest > 0)) return 1;
            m[i * size + j] = m[j * size + i] = j < i ? rest / m[j * size + j] : sqrt(rest);
        }
    return 0;
}

INLINE void invert_panel(const job *work, int64_t left) {
    int64_t size = work->size;
    memset(work->panel + left * PQ_PANEL, 0, (size_t)(size - left) * PQ_PANEL * sizeof(double));
    for (int64_t c = 0; c < panel_width(size, left); c++) work->panel[(left + c) * PQ_PANEL + c] = 1;
    substitute(size, work->a, left, size, 1, work->panel);
    substitute(size, work->a, left, size, -1, work->panel);
    unpack_mirrored(work, left, left, size);
}

INLINE void multiply_panel(const job *work, int64_t left) {
    int64_t size = work->size, width = panel_width(size, left);
    pack(size, work->b, left, 0, size, work->panel);
    for (int64_t i = 0; i < size; i += 2) {
        int64_t j = i + 1 < size ? i + 1 : i;
        vec sums[2][WIDE];
        double rows[2][PQ_PANEL];
        combine(work->a + i * size, work->a + j * size, work->panel, 0, size, sums);
        for (int s = 0; s < WIDE; s++)
            store(rows[0] + s * LANES, sums[0][s]), store(rows[1] + s * LANES, sums[1][s]);
        memcpy(work->out + i * size + left, rows[0], (size_t)width * sizeof(double));
        memcpy(work->out + j * size + left, rows[1], (size_t)width * sizeof(double));
    }
}

INLINE int visit_panels(job *work) {
    for (int64_t left = work->from; left < work->to; left += PQ_PANEL) {
        if (work->task == FACTOR && factor_panel(work, left)) return 1;
        if (work->task == INVERT) invert_panel(work, left);
        if (work->task == MULTIPLY) multiply_panel(work, left);
    }
    return 0;
}

WITH_BEST_ISA(int, visit_panels)

static int run(job work) {
    work.panel = pq_aligned_alloc((size_t)work.size * PQ_PANEL * sizeof(double));
    int code = work.panel ? visit_panels_best(&work) : -1;
    pq_aligned_free(work.panel);
    return code;
}

int pq_square_factor(int64_t size, int64_t from, int64_t to, double *matrix) {
    return run((job){FACTOR, size, from, to, .out = matrix});
}

int pq_square_invert(int64_t size, int64_t from, int64_t to, const double *factor, double *out) {
    return run((job){INVERT, size, from, to, factor, .out = out});
}

int pq_square_multiply(int64_t size, int64_t from, int64_t to, const double *a, const double *b,
                       double *out) {
    return run((job){MULTIPLY, size, from, to, a, b, .out = out});
}

static int64_t root(int64_t *parents, int64_t i) {
    for (; parents[i] != i; i = parents[i]) parents[i] = parents[parents[i]];
    return i;
}

void pq_components(int64_t size, const uint8_t *linked, int64_t *labels) {
    for (int64_t i = 0; i < size; i++) {
        int64_t own = labels[i] = i;
        for (int64_t j = 0; j < i; j++) {
            if (!linked[i * size + j] || labels[j] == own) continue;
            int64_t other = root(labels, j);
            if (other < own)
                labels[own] = other, own = other;
            else
                labels[other] = own;
        }
    }
    for (int64_t i = 0; i < size; i++) labels[i] = root(labels, i);
}
