/* Coordinate descent on the data: the model's Hessian A'DA is never formed.
 *
 * Columns are read as they are stored. Centring and scaling enter through a few numbers for each. */
#pragma once
#include "path/costs.h"
#include "path/datafit.h"

/* The quadratic model on the working set. path->product is its Hessian in z times the move in z
 * that goes with `target`. */
typedef struct {
    pq_path *path;
    const double *weights; /* the diagonal of the Hessian in z */
    double *sums;          /* by coordinate: the weighted sum of its stored column, or of ones */
    double *diagonal;
} data_model;

typedef struct {
    double violation, gain; /* the largest that was met; twice the fall in the model, at least */
    int64_t moved, changes; /* coordinates; those that went on to another piece */
    int64_t entries;
} sweep_report;

INLINE int64_t row_at(const void *indices, int64_t k, int index_type) {
    return index_type == PQ_DENSE ? k : index_at(indices, k, index_type);
}

INLINE double column_dot(const pq_lines *lines, int64_t j, const double *restrict v, int index_type, int value_type) {
    const void *values = values_of(lines, j, value_type), *indices = (const void *)lines->indices[j];
    int64_t size = lines->sizes[j], k = 0;
    double sums[4] = {0};
    if (index_type == PQ_DENSE) {
        vec lanes[4] = {{0}};
        for (; k + 4 * LANES <= size; k += 4 * LANES)
            for (int s = 0; s < 4; s++) lanes[s] += load_as(values, k + s * LANES, value_type) * load(v + k + s * LANES);
        sums[1] = total((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]));
    }
    for (; k + 4 <= size; k += 4)
        for (int s = 0; s < 4; s++) sums[s] += value_at(values, k + s, value_type) * v[row_at(indices, k + s, index_type)];
    for (; k < size; k++) sums[0] += value_at(values, k, value_type) * v[row_at(indices, k, index_type)];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* v += factor * weights * column j */
INLINE void column_add(const pq_lines *lines, int64_t j, double factor, const double *restrict weights,
                       double *restrict v, int index_type, int value_type) {
    const void *values = values_of(lines, j, value_type), *indices = (const void *)lines->indices[j];
    int64_t size = lines->sizes[j], k = 0;
    for (; index_type != PQ_DENSE && k + 4 <= size; k += 4) { /* rows are distinct: load first */
        int64_t at[4];
        double sums[4];
        for (int s = 0; s < 4; s++) at[s] = index_at(indices, k + s, index_type);
        for (int s = 0; s < 4; s++) sums[s] = v[at[s]] + factor * value_at(values, k + s, value_type) * weights[at[s]];
        for (int s = 0; s < 4; s++) v[at[s]] = sums[s];
    }
    for (; k < size; k++) {
        int64_t i = row_at(indices, k, index_type);
        v[i] += factor * value_at(values, k, value_type) * weights[i];
    }
}

/* A sweep steps round its coordinates by a stride that shares no factor with their count. From a
 * cold start, a new stride for each sweep saves sweeps. Along a path the stored order is faster. */
static int64_t next_stride(pq_path *path, int64_t count) {
    while (!path->solved && count > 2) {
        path->strides = path->strides * 6364136223846793005u + 1442695040888963407u;
        int64_t stride = 1 + (int64_t)(path->strides >> 33) % (count - 1), a = count, b = stride;
        for (int64_t rest; b; a = b, b = rest) rest = a % b;
        if (a == 1) return stride;
    }
    return 1;
}

/* The intercept stays at its best, which is to centre each column at its weighted mean. Its move,
 * `shift`, is added to the rows only at the end. Without `all`, coordinates at zero are skipped. */
INLINE void sweep_output(const data_model *m, int64_t k, int all, sweep_report *out, int index_type, int value_type) {
    const subset s = m->path->working; /* copies, which the stores below cannot alias */
    sweep_report report = *out;
    int64_t rows = m->path->rows;
    const double *weights = m->weights + k * rows, *sums = m->sums, *diagonal = m->diagonal;
    double *product = m->path->product + k * rows;
    double intercept_slope = s.lead ? s.gradient[k] : 0, inverse = s.lead ? 1 / sums[k] : 0, centring = 0;
    double shift = s.lead ? -(intercept_slope + sum_of(rows, product)) * inverse : 0;
    int64_t count = s.starts[k + 1] - s.starts[k], stride = next_stride(m->path, count);
    for (int64_t visited = 0, place = 0; visited < count; visited++, place += stride) {
        place -= place >= count ? count : 0;
        int64_t j = s.starts[k] + place;
        double old = s.target[j];
        if (!all && old == 0) continue;
        term t = term_at(&s.terms, j);
        double curvature = diagonal[j] + t.l2, reciprocal = 1 / curvature;
        double raw = column_dot(&s.lines, j, product, index_type, value_type);
        double slope = s.gradient[j] + s.multiplier[j] * (raw + s.center[j] * intercept_slope + sums[j] * shift);
        report.entries += s.lines.sizes[j];
        if (old == 0 && fabs(slope) <= t.l1) continue;
        double new = s.target[j] = term_shrink(t, diagonal[j] * old - slope, reciprocal);
        double pull = fabs(new - old) * curvature, change = s.multiplier[j] * (new - old);
        report.violation = larger(report.violation, pull * s.units[j]), report.gain += pull * fabs(new - old);
        report.moved++, report.changes += t.l1 > 0 && !(new * old > 0), report.entries += s.lines.sizes[j];
        column_add(&s.lines, j, change, weights, product, index_type, value_type);
        shift -= change * sums[j] * inverse, centring += change * s.center[j];
    }
    if (s.lead) axpy(rows, shift, weights, product), s.target[k] += shift + centring;
    *out = report;
}

static void sweep_any_output(const data_model *m, int64_t k, int all, sweep_report *report) {
    const pq_lines *lines = &m->path->working.lines;
    if (lines->index_type == PQ_DENSE) WITH_DENSE_TYPE(lines, sweep_output, m, k, all, report, PQ_DENSE);
    else WITH_SPARSE_TYPES(lines, sweep_output, m, k, all, report);
}

/* Softmax couples the outputs of a row through its mean move, which is kept beside `move`. */
static void sweep_class(const data_model *m, int64_t k, int all, sweep_report *report) {
    pq_path *path = m->path;
    int64_t rows = path->rows;
    const double *restrict w = path->problem.design.weights, *restrict p = path->now.curvature + k * rows;
    const double *restrict weights = m->weights + k * rows, floor = path->curvature_floor;
    double *restrict move = path->move + k * rows, *restrict mean = path->mean_move;
    double *restrict before = path->trial.z, *product = path->product + k * rows;
    for (int64_t i = 0; i < rows; i++) before[i] = w[i] * (p[i] * (move[i] - mean[i]) + floor * move[i]);
    copy(rows, before, product);
    sweep_any_output(m, k, all, report);
    for (int64_t i = 0; i < rows; i++) {
        double change = (product[i] - before[i]) / weights[i];
        move[i] += change, mean[i] += p[i] * change;
    }
}

static sweep_report sweep(const data_model *m, int all) {
    pq_path *path = m->path;
    int coupled = path->problem.loss == PQ_LOSS_SOFTMAX;
    sweep_report report = {0};
    for (int64_t k = 0; k < path->outputs; k++) (coupled ? sweep_class : sweep_any_output)(m, k, all, &report);
    path->work += product_cost(path, 4.0 * (double)report.moved, (double)report.entries) + coupled * (double)path->cells;
    return report;
}
