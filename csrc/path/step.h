/* One proximal Newton step on the working set: a model, its minimiser, and a line search. */
#pragma once
#include "path/gram_model.h"
#include "path/task_sweeps.h"

#define SUFFICIENT_FALL 1e-4 /* Armijo's share of the promised fall */
#define MOST_BACKTRACKS 40
#define DATA_FORCING 0.1     /* of the violation that a subproblem leaves, unless less will do */
#define GRAM_FORCING 0.01
#define MOST_PASSES 2000     /* over the data in one subproblem */
#define RAISED_FLOOR 1e-3    /* of the usual curvature, after a step that went much too far */

static double ridge_between(const subset *s, const double *d, const double *e) {
    double sum = 0;
    for (int64_t j = 0; s->terms.l2 && j < s->size; j++) sum += s->terms.l2[j] * d[j] * e[j];
    return s->terms.lam * sum;
}

static double promised_change(subset *s, const double *target, const double *step) {
    return dot(s->size, s->gradient, step) + penalty_change(s, s->x, target);
}

/* A stale matrix is a preconditioner, so take the best step in the plane of this one and the last,
 * as conjugate gradients would. `curvature` is the loss's along `step`. */
static void add_momentum(pq_path *path, double *step, double curvature) {
    subset *s = &path->working;
    const double *last = s->last_step;
    double cross = 0, last_curvature = 1, pull = 0, last_pull = 0;
    if (path->has_last_step) {
        cross = bend(path, step, path->move, path->last_move) + ridge_between(s, step, last);
        last_curvature = path->problem.loss == PQ_LOSS_GRAM ? paired(path, s, last, path->last_move) : dot(path->cells, path->last_move, path->product);
        last_curvature += ridge_between(s, last, last);
    }
    for (int64_t j = 0; j < s->size; j++) {
        term t = term_at(&s->terms, j);
        double slope = s->gradient[j] + t.l2 * s->x[j] + piece_at(t, s->x[j], step[j]).tilt;
        pull -= slope * step[j];
        if (path->has_last_step && s->x[j] != 0) last_pull -= slope * last[j];
    }
    double own = curvature + ridge_between(s, step, step), determinant = own * last_curvature - cross * cross;
    if (!(determinant > 1e-6 * own * last_curvature)) return;
    double a = (pull * last_curvature - last_pull * cross) / determinant, b = (last_pull * own - pull * cross) / determinant;
    double *target = s->work[1], *better = s->work[2], *correction = s->work[3], *move = path->row_weights;
    for (int64_t j = 0; j < s->size; j++) {
        term t = term_at(&s->terms, j);
        piece on = piece_at(t, s->target[j], 0);
        double wanted = a * step[j] + (path->has_last_step ? b * last[j] : 0), reached = s->x[j] + wanted;
        target[j] = between_kinks(t, s->target[j]) ? clip(reached, on.low, on.high) : s->target[j];
        better[j] = target[j] - s->x[j], correction[j] = target[j] - reached;
    }
    predict(path, s, correction, move);
    axpy(path->cells, a, path->move, move);
    if (path->has_last_step) axpy(path->cells, b, path->last_move, move);
    double plain = promised_change(s, s->target, step) + curvature / 2;
    if (!(promised_change(s, target, better) + bend(path, better, move, move) / 2 < plain)) return;
    copy(s->size, target, s->target), copy(s->size, better, step), copy(path->cells, move, path->move);
}

/* Returns the share of the step that was taken, or 0. */
static double search_line(pq_path *path, const double *step) {
    subset *s = &path->working;
    double promised = promised_change(s, s->target, step), *x = s->work[1], t = 1;
    double rounding = 16 * DBL_EPSILON * (fabs(path->now.value) + fabs(path->problem.least_value));
    if (path->problem.loss == PQ_LOSS_GRAM) rounding += 64 * DBL_EPSILON * path->problem.parameter;
    copy(s->size, s->target, x);
    for (int tries = 0; promised <= rounding && tries < MOST_BACKTRACKS && path->status == RUNNING; tries++) {
        for (int64_t i = 0; i < path->cells; i++) path->trial.z[i] = path->now.z[i] + t * path->move[i];
        evaluate(path, s, x, &path->trial);
        double change = path->trial.value - path->now.value + penalty_change(s, s->x, x);
        if (change <= SUFFICIENT_FALL * t * promised + rounding) return accept_trial(path, x), t;
        t *= clip(t * promised / (2 * (t * promised - change)), 0.1, 0.5); /* a parabola's minimum */
        for (int64_t j = 0; j < s->size; j++) x[j] = s->x[j] + t * step[j];
    }
    return 0;
}

/* Leaves the model's minimiser in working.target. Returns a Gram model's curvature along the step. */
static double minimise_model(pq_path *path, double violation, double needed, int first) {
    subset *s = &path->working;
    double forcing = path->problem.quadratic && path->solved ? 0 : DATA_FORCING;
    double data_goal = clip(needed / 2, forcing * violation, violation / 3);
    if (path->by_tasks) return descend_on_tasks(path, data_goal, MOST_PASSES), 0;
    double entries, size = (double)mark_candidates(path, &entries);
    int must_factor = s->groups.count || path->problem.loss == PQ_LOSS_GRAM;
    if (must_factor && size > MOST_SLOTS) return halt(path, PQ_TOO_HARD);
    double allowance = must_factor ? 0 : data_allowance(path, size, entries);
    if (allowance <= 0 && !must_factor && first && sorting_signs_pays(path, size, entries)) {
        double work = path->work; /* so short a try says nothing of what descent on the data costs */
        descend_on_data(path, data_goal, SORTING_SOLVES * SOLVE_ENTRY * size * size);
        return path->factored = 0, path->work = work, 0;
    }
    path->factored = allowance <= 0;
    if (!path->factored) {
        path->work += step_cost(path);
        descend_on_data(path, data_goal, smaller(allowance, MOST_PASSES * pass_cost(path, s)));
        path->passes = larger(path->passes, path->work / product_cost(path, size, entries));
        return 0;
    }
    renew_if_due(path, size, entries);
    if (!give_slots(path, (int64_t)size)) return 0;
    double goal = clip(needed / 4, gram_is_exact(path) ? 0 : GRAM_FORCING * violation, violation / 10);
    return s->groups.count ? descend_groups_on_gram(path, goal / violation) : descend_on_gram(path, goal);
}

/* `needed` is the violation at which the tolerance is expected to be met, and `first` says whether
 * this lam has had no step yet. Returns whether it moved. */
static int take_step(pq_path *path, double violation, double needed, int first) {
    subset *s = &path->working;
    double modelled = minimise_model(path, violation, needed, first), *step = s->work[0];
    if (path->status != RUNNING) return 0;
    for (int64_t j = 0; j < s->size; j++) step[j] = s->target[j] - s->x[j];
    predict(path, s, step, path->move);
    int stale = path->factored && (path->problem.quadratic ? !gram_is_exact(path) : path->gram.age);
    if (stale) {
        double curvature = bend(path, step, path->move, path->move), ratio = (curvature + ridge_between(s, step, step)) / modelled;
        if (ratio > 0) path->gram.scale = clip(sqrt(ratio * path->gram.scale), 0.01, 100);
        if (!s->groups.count) add_momentum(path, step, curvature);
    }
    double t = search_line(path, step), *move = path->move;
    copy(s->size, step, s->last_step), copy(path->cells, move, path->last_move), path->has_last_step = t > 0;
    double floor = t < 0.2 ? larger(10 * path->curvature_floor, RAISED_FLOOR * path->usual_curvature) : path->curvature_floor;
    path->curvature_floor = clip(t == 1 ? floor / 10 : floor, LEAST_FLOOR * path->usual_curvature, 1e3 * path->usual_curvature);
    if (t < 0.2 && path->factored) path->gram.waste = INFINITY, path->gram.needs_double |= !path->gram.age;
    return t > 0;
}
