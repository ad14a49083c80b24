/* A pass over all columns: the dual value that it proves, and the next working set. */
#pragma once
#include "path/datafit.h"

#define SUM_ULPS 32        /* lost in a long sum, and in a prediction; as in the Python loop */
#define PREDICTION_ULPS 8
#define FIRST_WORKING_SET 100

/* The move of the intercepts after which their gradient is zero, to first order. Softmax ignores a
 * common shift, so its matrix gets a constant added. */
static int softmax_intercept_move(pq_path *path, double *move) {
    int64_t classes = path->outputs, rows = path->rows, stride = classes + FACTOR_PADDING;
    if (!path->intercept_factor && !(path->intercept_factor = allocate(path, stride * (stride + 1), sizeof(double)))) return 0;
    factor f = {path->intercept_factor, classes, stride};
    const double *w = path->problem.design.weights, *p = path->now.curvature;
    double *least = f.upper + stride * stride, *weighted = path->move, trace = 0;
    for (int64_t k = 0; k < classes; k++) least[k] = 0;
    for (int64_t k = 0; k < classes; k++) {
        for (int64_t i = 0; i < rows; i++) weighted[i] = w[i] * p[k * rows + i];
        for (int64_t l = k + 1; l < classes; l++) {
            double coupling = dot(rows, weighted, p + l * rows);
            f.upper[k * stride + l] = -coupling, least[k] += coupling, least[l] += coupling;
        }
        trace += f.upper[k * stride + k] = least[k];
    }
    for (int64_t k = 0; k < classes; k++) {
        for (int64_t l = k; l < classes; l++) f.upper[k * stride + l] += trace / (double)(classes * classes);
        least[k] = DBL_EPSILON * trace;
    }
    factor_extend(&f, 0, least), factor_solve(&f, move);
    return 1;
}

/* A dual point's slopes add up to zero for each intercept. Makes one in trial.slope, by a Newton
 * step in the intercepts that is applied to the slopes alone. */
static void make_dual_point(pq_path *path, double noise) {
    int64_t rows = path->rows;
    double *dual = path->trial.slope, *move = path->spare, worst = 0;
    copy(path->cells, path->now.slope, dual);
    for (int64_t k = 0; k < path->lead; k++) worst = larger(worst, fabs(move[k] = -sum_of(rows, dual + k * rows)));
    if (worst <= noise) return;
    if (path->problem.loss != PQ_LOSS_SOFTMAX) {
        for (int64_t k = 0; k < path->lead; k++) {
            double curvature = sum_of(rows, path->now.curvature + k * rows);
            if (curvature > 0) axpy(rows, move[k] / curvature, path->now.curvature + k * rows, dual + k * rows);
        }
    } else if (softmax_intercept_move(path, move)) {
        for (int64_t k = 0; k < path->lead; k++)
            for (int64_t i = 0; i < rows; i++) path->move[k * rows + i] = move[k];
        curve(path, 0, path->move, path->product), axpy(path->cells, 1, path->product, dual);
    }
}

/* Bring the whole subset up to date: x, and the gradient of the dual point. */
static void scan_all_columns(pq_path *path) {
    subset *whole = &path->whole, *s = &path->working;
    if (path->checked) return;
    for (int64_t j = 0; j < s->size; j++) whole->x[s->ids[j]] = s->x[j];
    double noise = SUM_ULPS * DBL_EPSILON * slope_size(path);
    make_dual_point(path, noise);
    correlate(path, whole, path->trial.slope, whole->gradient);
    path->checked = path->dual_feasible = 1;
    for (int64_t k = 0; k < path->lead; k++) path->dual_feasible &= fabs(whole->gradient[k]) <= 4 * noise;
}

/* `measures` are those of the whole subset. Minus infinity if the dual point proves nothing. */
static double dual_value(pq_path *path, pq_measures measures, double objective) {
    double shortfall = 1 - measures.factor;
    if (path->problem.loss == PQ_LOSS_GRAM) return objective - measures.slack - shortfall * shortfall * path->now.value;
    return path->dual_feasible ? -conjugate(path, path->trial.slope, measures.factor) - measures.conjugate : -INFINITY;
}

/* How much of a gap may be rounding error. A Gram matrix squares the size of the predictions. */
static double rounding_in_gap(pq_path *path, double objective) {
    const subset *s = &path->working;
    double predictions = 0, sums = fabs(objective) + fabs(path->problem.least_value);
    for (int64_t j = 0; j < s->size; j++) predictions += fabs(s->x[j]) / s->units[j];
    if (path->problem.loss == PQ_LOSS_GRAM) sums += path->problem.parameter + predictions * predictions / SUM_ULPS;
    return DBL_EPSILON * (SUM_ULPS * sums + PREDICTION_ULPS * slope_size(path) * predictions);
}

/* The value of the given rank, counted from the largest. Reorders the values. */
static double ranked(double *values, int64_t count, int64_t rank) {
    for (int64_t low = 0, high = count - 1; low < high;) {
        double pivot = values[rank];
        int64_t i = low, j = high;
        while (i <= j) {
            while (values[i] > pivot) i++;
            while (values[j] < pivot) j--;
            if (i > j) break;
            double other = values[i];
            values[i++] = values[j], values[j--] = other;
        }
        if (j < rank) low = i;
        if (rank < i) high = j;
    }
    return values[rank];
}

/* The support, and those that would most want to leave zero at `screening_lam`: at most as many
 * again. Returns whether some had to wait. */
static int revise_working_set(pq_path *path, double screening_lam) {
    subset *whole = &path->whole;
    double *scores = whole->scores, threshold = 0;
    set_lam(whole, screening_lam), subset_measure(whole, scores), set_lam(whole, path->lam);
    for (int64_t j = whole->lead; whole->terms.l2 && j < whole->size; j++)
        if (whole->terms.l1[j] == 0) scores[j] = INFINITY; /* ridge leaves nothing at zero */
    int64_t eager = 0, support = 0;
    for (int64_t j = whole->lead; j < whole->size; j++) {
        int certain = scores[j] == INFINITY;
        path->spare[eager] = scores[j], eager += (scores[j] > 0) & !certain, support += certain;
    }
    int64_t room = more(FIRST_WORKING_SET, support);
    if (eager > room) threshold = ranked(path->spare, eager, room - 1);
    for (int64_t j = whole->lead; j < whole->size; j++) path->keep[j] = (uint8_t)((scores[j] > 0) & (scores[j] >= threshold));
    filter(path, &path->working, whole);
    path->has_last_step = 0;
    return eager > room;
}
