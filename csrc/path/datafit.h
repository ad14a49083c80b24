/* The loss as a function of the predictions: value, slope, curvature and conjugate. */
#pragma once
#include "path/row_losses.h"
#include "path/state.h"

static double loss_at(pq_path *path, const subset *part, const double *x, row_state *at) {
    const pq_path_problem *p = &path->problem;
    const double *weights = p->design.weights;
    int64_t rows = path->rows;
    if (p->loss == PQ_LOSS_CALLBACK) return p->evaluate(p->context, at->z, at->slope, at->curvature);
    if (p->loss == PQ_LOSS_SOFTMAX) return softmax(rows, path->outputs, at->z, p->targets, weights, at->slope, at->curvature);
    if (p->loss == PQ_LOSS_GRAM) { /* z is the gradient */
        copy(path->cells, at->z, at->slope);
        return p->parameter + (paired(path, part, x, at->z) + paired(path, part, x, p->offset)) / 2;
    }
    pq_family family = {p->loss - PQ_LOSS_FAMILIES, p->parameter};
    double value = 0;
    for (int64_t first = 0; first < path->cells; first += rows) {
        const double *z = at->z + first, *y = p->targets + first;
        double *slope = at->slope + first, *curvature = at->curvature + first;
        if (p->loss == PQ_LOSS_SQUARED) value += pq_squared(rows, z, y, weights, slope);
        else if (p->loss == PQ_LOSS_LOGISTIC) value += pq_logistic(rows, z, y, weights, slope, curvature, p->design.threads);
        else if (family.kind >= 0) value += pq_family_loss(&family, rows, z, y, weights, slope, curvature, p->design.threads);
        else value += row_loss(p->loss, p->parameter, rows, z, y, weights, slope, curvature);
    }
    return value;
}

/* `at` has the z of x. The squared loss's curvature is the weights, which it holds from the start. */
static void evaluate(pq_path *path, const subset *part, const double *x, row_state *at) {
    double value = loss_at(path, part, x, at);
    path->evaluations++;
    if (isnan(value) && path->problem.loss == PQ_LOSS_CALLBACK) halt(path, PQ_TOO_HARD);
    at->value = isfinite(value) ? value : INFINITY;
}

static void evaluate_afresh(pq_path *path, subset *part, const double *x, row_state *at) {
    predict(path, part, x, at->z);
    if (path->problem.offset) axpy(path->cells, 1, path->problem.offset, at->z);
    evaluate(path, part, x, at);
}

static void accept_trial(pq_path *path, const double *x) {
    row_state old = path->now;
    path->now = path->trial, path->trial = old, path->checked = 0;
    copy(path->working.size, x, path->working.x);
}

/* f*(factor * slope), as a function of the predictions without their offset. */
static double conjugate(pq_path *path, const double *slope, double factor) {
    const pq_path_problem *p = &path->problem;
    const double *weights = p->design.weights;
    int64_t rows = path->rows;
    if (p->loss == PQ_LOSS_CALLBACK) {
        double value = p->conjugate(p->context, slope, factor);
        if (isnan(value)) halt(path, PQ_TOO_HARD);
        return value;
    }
    pq_family family = {p->loss - PQ_LOSS_FAMILIES, p->parameter};
    double sum = p->offset ? -factor * long_dot(path->cells, slope, p->offset) : 0;
    for (int64_t first = 0; first < path->cells; first += rows) {
        const double *u = slope + first, *y = p->targets + first;
        if (p->loss == PQ_LOSS_SQUARED) sum += pq_squared_conjugate(rows, u, y, weights, factor);
        else if (p->loss == PQ_LOSS_LOGISTIC) sum += pq_logistic_conjugate(rows, u, y, weights, factor, p->design.threads);
        else if (family.kind >= 0) sum += pq_family_conjugate(&family, rows, u, y, weights, factor, p->design.threads);
        else sum += row_conjugate(p->loss, p->parameter, rows, u, y, weights, factor);
    }
    return sum;
}

/* With softmax, each row's mean of `move` under its probabilities. */
static void average_move(pq_path *path, const double *restrict shares, const double *restrict move) {
    double *restrict mean = path->mean_move;
    clear(path->rows, mean);
    for (int64_t first = 0; first < path->cells; first += path->rows)
        for (int64_t i = 0; i < path->rows; i++) mean[i] += shares[first + i] * move[first + i];
}

/* product = (the Hessian in z, plus `floor` for each unit of weight) move */
static void curve(pq_path *path, double floor, const double *restrict move, double *restrict product) {
    const double *restrict h = path->now.curvature, *restrict w = path->problem.design.weights;
    const double *mean = path->mean_move;
    int coupled = path->problem.loss == PQ_LOSS_SOFTMAX;
    if (coupled) average_move(path, h, move);
    for (int64_t k = 0, rows = path->rows; k < path->outputs; k++, h += rows, move += rows, product += rows) {
        if (coupled) for (int64_t i = 0; i < rows; i++) product[i] = w[i] * (h[i] * (move[i] - mean[i]) + floor * move[i]);
        else for (int64_t i = 0; i < rows; i++) product[i] = (h[i] + floor * w[i]) * move[i];
    }
}

/* The diagonal of the same matrix. */
static void row_curvatures(const pq_path *path, double floor, double *restrict out) {
    const double *restrict h = path->now.curvature, *restrict w = path->problem.design.weights;
    int coupled = path->problem.loss == PQ_LOSS_SOFTMAX;
    for (int64_t k = 0, rows = path->rows; k < path->outputs; k++, h += rows, out += rows)
        for (int64_t i = 0; i < rows; i++) out[i] = (coupled ? w[i] * h[i] * (1 - h[i]) : h[i]) + floor * w[i];
}

/* d' H e for two steps on the working set, given their moves in z. Overwrites `product`. */
static double bend(pq_path *path, const double *d, const double *d_move, const double *e_move) {
    if (path->problem.loss == PQ_LOSS_GRAM) return paired(path, &path->working, d, e_move);
    curve(path, path->curvature_floor, e_move, path->product);
    return dot(path->cells, d_move, path->product);
}

/* The weighted root mean square of the loss's derivatives: the size of a gradient's terms. */
static double slope_size(const pq_path *path) {
    if (path->problem.loss == PQ_LOSS_GRAM) return sqrt(2 * path->problem.parameter);
    const double *weights = path->problem.design.weights;
    vec sum = {0};
    for (int64_t first = 0; first < path->cells; first += path->rows)
        for (int64_t i = 0; i < path->rows; i += LANES) {
            vec slope = load_first(path->now.slope + first + i, path->rows - i, 0);
            sum += slope * (slope / load_first(weights + i, path->rows - i, 1));
        }
    return sqrt(total(sum));
}
