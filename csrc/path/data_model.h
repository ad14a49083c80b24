/* The subproblem on the data: sweeps find the support, and conjugate gradients extrapolate on it. */
#pragma once
#include "path/sweeps.h"

#define FULL_SWEEP_EVERY 4 /* the others skip the coordinates at zero */
#define SLOW_GAIN 0.4      /* a sweep that gains more than this share of the last one's is slow */
#define SETTLED 20         /* the support is, when one coordinate in so many changes its piece */
#define CROSSING_FALL 0.1  /* of the violation, after which conjugate gradients return to the kinks */
/* With more coordinates than rows, the ridge term is a cluster of eigenvalues. Scaling by the whole
 * diagonal would scatter it (Hsia, Chiang and Lin, 2018). */
#define WIDE_DIAGONAL_SHARE 0.01

static data_model data_model_here(pq_path *path) {
    subset *s = &path->working;
    data_model m = {path, path->row_weights, s->work[0], s->work[1]};
    row_curvatures(path, path->curvature_floor, path->row_weights);
    for (int64_t k = 0; k < s->outputs; k++) {
        pq_lines run = run_of(s, k);
        const double *weights = m.weights + k * path->rows;
        double inverse = s->lead ? 1 / (m.diagonal[k] = m.sums[k] = sum_of(path->rows, weights)) : 0;
        if (run.count) pq_gather(&run, weights, m.sums + s->starts[k], m.diagonal + s->starts[k], path->problem.design.threads);
        for (int64_t j = s->starts[k]; j < s->starts[k + 1]; j++) {
            double centred = larger(m.diagonal[j] - m.sums[j] * m.sums[j] * inverse, LEAST_FLOOR * m.diagonal[j]);
            m.diagonal[j] = larger(s->multiplier[j] * s->multiplier[j] * centred, path->curvature_floor / (s->units[j] * s->units[j]));
        }
    }
    path->work += pass_cost(path, s);
    return m;
}

/* The coordinates between two kinks become path->active, centred as in the sweeps. */
static int activate(const data_model *m) {
    pq_path *path = m->path;
    subset *s = &path->working, *a = &path->active;
    for (int64_t j = s->lead; j < s->size; j++) path->keep[j] = (uint8_t)between_kinks(term_at(&s->terms, j), s->target[j]);
    if (!filter(path, a, s)) return 0;
    take(a->size, a->parents, s->target, a->x);
    for (int64_t k = 0; k < a->lead; k++)
        for (int64_t j = a->starts[k]; j < a->starts[k + 1]; j++) {
            double mean = m->sums[a->parents[j]] / m->sums[k];
            a->gradient[j] += a->multiplier[j] * (a->center[j] - mean) * s->gradient[k], a->center[j] = mean;
        }
    return 1;
}

/* The model's curvature along v. Leaves v's move in trial.z, and the Hessian times it in trial.slope. */
static double curvature_along(pq_path *path, subset *a, const double *v) {
    predict(path, a, v, path->trial.z);
    curve(path, path->curvature_floor, path->trial.z, path->trial.slope);
    double curvature = dot(path->cells, path->trial.z, path->trial.slope), ridge = 0;
    for (int64_t j = 0; a->terms.l2 && j < a->size; j++) ridge += a->terms.l2[j] * v[j] * v[j];
    return curvature + a->terms.lam * ridge;
}

/* Go along `step`, stopping each coordinate at its kink, as far as the model falls. */
static void search_projected(const data_model *m, const double *step, const double *pull) {
    pq_path *path = m->path;
    subset *s = &path->working, *a = &path->active;
    double *change = a->last_step;
    for (double t = 1; t > 1e-3; t /= 3) {
        for (int64_t j = 0; j < a->size; j++) {
            piece on = piece_at(term_at(&a->terms, j), a->x[j], 0);
            a->target[j] = clip(a->x[j] + t * step[j], on.low, on.high), change[j] = a->target[j] - a->x[j];
        }
        path->work += pass_cost(path, a);
        if (!(curvature_along(path, a, change) / 2 < dot(a->size, pull, change))) continue;
        for (int64_t j = 0; j < a->size; j++) s->target[a->parents[j]] = a->target[j];
        for (int64_t k = 0; k < a->lead; k++)
            for (int64_t j = a->starts[k]; j < a->starts[k + 1]; j++)
                s->target[k] += change[j] * a->multiplier[j] * (s->center[a->parents[j]] - a->center[j]);
        axpy(path->cells, 1, path->trial.slope, path->product), axpy(path->cells, 1, path->trial.z, path->move);
        return;
    }
}

/* Returns whether they met the goal with no coordinate past a kink. */
static int conjugate_gradients(const data_model *m, double goal, double work_limit) {
    pq_path *path = m->path;
    subset *a = &path->active;
    int coupled = path->problem.loss == PQ_LOSS_SOFTMAX;
    if (!activate(m)) return 0;
    double *restrict pull = a->work[0], *restrict residual = a->work[1], *restrict direction = a->work[2];
    double *restrict bent = a->work[3], *restrict step = a->work[4], *restrict inverse = a->work[5];
    if (coupled) curve(path, path->curvature_floor, path->move, path->product);
    correlate(path, a, path->product, bent);
    double share = a->terms.l2 && a->size > path->cells ? WIDE_DIAGONAL_SHARE : 1, overlap = 0, first = 0;
    for (int64_t j = 0; j < a->size; j++) {
        term t = term_at(&a->terms, j);
        pull[j] = residual[j] = -(a->gradient[j] + bent[j] + piece_at(t, a->x[j], 0).tilt + t.l2 * a->x[j]);
        inverse[j] = 1 / ((t.l2 > 0 ? share : 1) * m->diagonal[a->parents[j]] + t.l2);
        direction[j] = residual[j] * inverse[j], overlap += direction[j] * residual[j], step[j] = 0;
        first = larger(first, fabs(residual[j]) * a->units[j]);
    }
    double violation = first;
    int64_t crossed = 0;
    while (violation > (crossed ? larger(goal, CROSSING_FALL * first) : goal) && path->work < work_limit && running(path)) {
        double length = overlap / curvature_along(path, a, direction), next = 0;
        if (!(length > 0 && length < INFINITY)) break;
        correlate(path, a, path->trial.slope, bent);
        for (int64_t j = 0; a->terms.l2 && j < a->size; j++) bent[j] += a->terms.lam * a->terms.l2[j] * direction[j];
        violation = 0, crossed = 0;
        for (int64_t j = 0; j < a->size; j++) {
            step[j] += length * direction[j], residual[j] -= length * bent[j];
            next += residual[j] * residual[j] * inverse[j], violation = larger(violation, fabs(residual[j]) * a->units[j]);
            crossed += (a->terms.l1[j] > 0) & ((a->x[j] + step[j]) * a->x[j] < 0);
        }
        for (int64_t j = 0; j < a->size; j++) direction[j] = residual[j] * inverse[j] + next / overlap * direction[j];
        overlap = next, path->work += 2 * pass_cost(path, a) + (1 + coupled) * (double)path->cells;
        if (crossed * SETTLED > 2 * a->size) break;
    }
    search_projected(m, step, pull);
    if (coupled) average_move(path, path->now.curvature, path->move);
    return violation <= goal && !crossed && !a->terms.lower;
}

/* Leaves the answer in working.target. Gives up once it has spent `allowance`. */
static void descend_on_data(pq_path *path, double goal, double allowance) {
    subset *s = &path->working;
    double work_limit = path->work + allowance, last_gain = INFINITY;
    data_model m = data_model_here(path);
    copy(s->size, s->x, s->target);
    clear(path->cells, path->product), clear(path->cells, path->move), clear(path->rows, path->mean_move);
    int smooth = !s->terms.lower;
    for (int64_t j = s->lead; smooth && j < s->size; j++) smooth = s->terms.l1[j] == 0;
    if (smooth && conjugate_gradients(&m, goal, work_limit)) return;
    for (int64_t sweeps = 0;; sweeps++) {
        sweep_report report = sweep(&m, sweeps % FULL_SWEEP_EVERY == 0);
        if (!(report.violation > goal && path->work < work_limit && running(path))) return;
        int slow = report.gain > SLOW_GAIN * last_gain && report.changes * SETTLED <= report.moved;
        last_gain = report.gain;
        if (!slow || report.violation < 2 * goal) continue;
        if (conjugate_gradients(&m, goal, work_limit)) return;
        sweeps = -1, last_gain = INFINITY;
    }
}
