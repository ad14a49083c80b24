/* The loop: predict the point, step until a full check is due, and stop when that certifies it. */
#pragma once
#include "path/full_check.h"
#include "path/results.h"
#include "path/step.h"

#define LEAST_SCREENING 0.8 /* of lam. The strong rule would screen nothing out after a long jump */
#define COLD_SCREENING 0.9
#define CHECK_FALL 0.1      /* of the violation, between checks while the working set is unproven */
#define CROWDED_FALL 0.3    /* the same, while violators wait outside */
#define PATIENCE 30         /* steps in which the violation or the objective must fall well */
#define MOST_STEPS 400
#define ROUNDING_MARGIN 10  /* a tolerance closer to rounding error is left to the Python loop */

/* How the solve at one lam stands. */
typedef struct {
    int64_t steps, index;
    double objective, last_fall, dual, violation;
    double gap, allowed;     /* the first is estimated from the working set */
    double optimism;         /* by which that estimate has been too low */
    double check_violation;  /* at which a full check is due anyway */
    double best_violation, best_objective;
    int64_t last_progress;
} progress;

/* Continue the line through the last two points, and stop each coordinate at its kink. */
static void predict_point(pq_path *path) {
    subset *s = &path->working;
    double last = path->lams_before[0], earlier = path->lams_before[1], *x = s->work[1];
    double reach = path->problem.quadratic ? (path->lam - last) / (last - earlier) : log(path->lam / last) / log(last / earlier);
    for (int64_t j = 0; j < s->size; j++) {
        int64_t id = s->ids[j];
        double before = path->stamps[id] == path->solved - 1 ? path->before[id] : 0;
        term t = term_at(&s->terms, j);
        piece on = piece_at(t, s->x[j], 0);
        x[j] = s->x[j] != 0 && between_kinks(t, s->x[j]) ? clip(s->x[j] + reach * (s->x[j] - before), on.low, on.high) : s->x[j];
        path->before[id] = s->x[j], path->stamps[id] = path->solved;
    }
    if (path->solved < 2 || !(reach > 0 && reach < 4)) return;
    evaluate_afresh(path, s, x, &path->trial);
    path->checked = 0; /* the dual point was in the trial */
    if (path->trial.value + penalty_change(s, s->x, x) < path->now.value) accept_trial(path, x);
}

/* Measure the current point on the working set. */
static void estimate_progress(pq_path *path, progress *p) {
    subset *s = &path->working;
    correlate(path, s, path->now.slope, s->gradient);
    pq_measures m = subset_measure(s, NULL);
    double objective = path->now.value + penalty_change(s, NULL, s->x), least = path->problem.least_value;
    p->last_fall = p->objective - objective, p->objective = objective, p->violation = m.violation;
    p->allowed = path->request.tol * (objective >= least ? smaller(objective - least, fabs(objective)) : fabs(objective));
    p->gap = fabs(m.slack - m.factor * dot(s->lead, s->gradient, s->x)) + (1 - m.factor) * (1 - m.factor) * fabs(path->now.value - least);
    p->gap += dot(s->lead, s->gradient, s->gradient) / path->usual_curvature;
    if (m.violation < p->best_violation / 2 || objective < p->best_objective - larger(p->allowed, 0.1 * (objective - least)))
        p->best_violation = m.violation, p->best_objective = objective, p->last_progress = p->steps;
}

static double allowed_violation(pq_path *path, const progress *p) {
    return larger(path->request.violations[p->index], 4 * SUM_ULPS * DBL_EPSILON * slope_size(path));
}

/* The violation at which the tolerance should be met. A ridge term makes the gap fall as its square. */
static double needed_violation(pq_path *path, const progress *p) {
    if (path->request.violations) return allowed_violation(path, p);
    double share = smaller(p->allowed / (p->optimism * p->gap), 1);
    return p->violation * (path->working.terms.l2 ? sqrt(share) : share);
}

/* A gap is far larger than the error of a point that a step has just found, but not than that of
 * the last lam's point. So a loose tolerance still gets one step, which keeps the path smooth. */
static int promising(pq_path *path, const progress *p) {
    if (path->request.violations)
        return p->violation <= allowed_violation(path, p) && (!p->steps || p->last_fall <= p->allowed);
    return p->optimism * p->gap <= p->allowed * (p->steps ? 1 : larger(path->request.tol, 1e-3));
}

/* Returns whether the tolerance is met on all columns. If not, it may revise the working set. */
static int check_all_columns(pq_path *path, progress *p, int revise) {
    scan_all_columns(path);
    pq_measures m = subset_measure(&path->whole, NULL);
    double rounding = rounding_in_gap(path, p->objective), inside = p->violation;
    p->violation = larger(m.violation, inside);
    if (!(ROUNDING_MARGIN * rounding <= p->allowed)) return halt(path, PQ_TOO_HARD);
    if (path->request.violations) {
        if (promising(path, p)) return 1;
    } else {
        double dual = dual_value(path, m, p->objective);
        if (dual > p->objective + 100 * rounding) return halt(path, PQ_TOO_HARD); /* a wrong conjugate */
        p->dual = larger(p->dual, dual);
        if (p->objective - p->dual <= p->allowed - rounding) return 1;
    }
    if (!revise || path->status != RUNNING) return 0;
    p->check_violation = 0;
    if (m.violation <= 1.5 * inside && promising(path, p)) p->optimism *= 2;
    int64_t size = path->working.size;
    int crowded = revise_working_set(path, (path->solved ? 0.98 : COLD_SCREENING) * path->lam);
    if (path->status != RUNNING) return 0;
    double last_fall = p->last_fall;
    estimate_progress(path, p);
    p->last_fall = last_fall;
    if (p->violation > 1.5 * inside) p->best_violation = p->violation, p->last_progress = p->steps;
    if (crowded) p->check_violation = CROWDED_FALL * p->violation;
    else if (!path->solved && p->violation > 1.5 * inside && size < path->whole.size) p->check_violation = CHECK_FALL * p->violation;
    return 0;
}

static progress begin_point(pq_path *path, int64_t index) {
    progress p = {.index = index, .dual = -INFINITY, .optimism = 1, .best_violation = INFINITY, .best_objective = INFINITY};
    double lam = path->lam = path->request.lams[index], last = path->lams_before[0];
    scan_all_columns(path);
    int warm = path->solved && 2 * lam - last >= LEAST_SCREENING * lam / 2;
    int crowded = revise_working_set(path, warm ? clip(2 * lam - last, LEAST_SCREENING * lam, lam) : COLD_SCREENING * lam);
    if (path->status == PQ_NO_MEMORY) return p;
    predict_point(path);
    estimate_progress(path, &p);
    if (!warm && path->working.size < path->whole.size) p.check_violation = (crowded ? CROWDED_FALL : CHECK_FALL) * p.violation;
    return p;
}

/* Returns the status. */
static int solve_point(pq_path *path, int64_t index) {
    progress p = begin_point(path, index);
    for (int failures = 0; path->status != PQ_NO_MEMORY; p.steps++) {
        int last = p.steps >= path->request.max_iter || !running(path);
        int due = promising(path, &p) || p.violation <= p.check_violation || last || failures;
        int met = due && path->status != PQ_TOO_HARD && check_all_columns(path, &p, !last);
        if (path->status == PQ_NO_MEMORY) break;
        record_iterate(path, p.steps, p.objective, p.dual, p.violation);
        if (met) return PQ_CONVERGED;
        if (path->status != RUNNING) break;
        if (last) return PQ_MAX_ITER;
        if (failures > 2 || p.steps - p.last_progress > PATIENCE || p.steps > MOST_STEPS) return PQ_TOO_HARD;
        double before = p.violation;
        path->checked = 0; /* the step needs the dual point's room */
        failures = take_step(path, p.violation, needed_violation(path, &p), !p.steps) ? 0 : failures + 1;
        if (path->status == PQ_NO_MEMORY) break;
        estimate_progress(path, &p);
        if (path->factored) review_gram(path, p.violation / before);
    }
    return path->status;
}

static void evaluate_start(pq_path *path) {
    subset *whole = &path->whole;
    path->by_tasks = groups_span_outputs(path);
    evaluate_afresh(path, whole, whole->x, &path->now);
    double slope = slope_size(path), usual = slope * slope / (2 * fabs(path->now.value - path->problem.least_value));
    path->usual_curvature = usual > 0 && usual < INFINITY && path->problem.loss != PQ_LOSS_GRAM ? usual : 1;
    path->curvature_floor = LEAST_FLOOR * path->usual_curvature;
    path->passes = 6 - 5 * log10(path->request.tol);
}

static void solve_path(pq_path *path, const pq_path_request *request, pq_path_results *results) {
    pq_path_results *r = &path->results;
    path->request = *request, path->status = RUNNING, r->point_count = r->iterate_count = r->entry_count = 0;
    path->started = pq_seconds() - request->elapsed, path->deadline = path->started + request->time_limit;
    path->next_poll = path->started + request->elapsed + POLL_SECONDS;
    resize(path, &r->points, request->count, sizeof *r->points);
    resize(path, &r->intercepts, request->count * path->outputs, sizeof *r->intercepts);
    if (!path->usual_curvature) evaluate_start(path);
    for (int64_t index = 0; index < request->count && (index ? running(path) : path->status != PQ_NO_MEMORY); index++) {
        int64_t first_iterate = r->iterate_count;
        double passes = path->passes;
        int status = solve_point(path, index);
        if (status == PQ_NO_MEMORY) break;
        record_point(path, status, first_iterate);
        if (status != PQ_CONVERGED && status != PQ_MAX_ITER) halt(path, status);
        if (path->work > 0 && path->factored) path->passes = 2 * larger(path->passes, passes);
        else if (path->work > 0) path->passes = (passes + path->work / pass_cost(path, &path->working)) / 2;
        path->lams_before[1] = path->lams_before[0], path->lams_before[0] = path->lam;
        path->solved++, path->evaluations = 0, path->work = 0;
        if (request->poll_each_point) path->next_poll = 0;
    }
    *results = *r, results->ending = path->status == RUNNING ? PQ_CONVERGED : path->status;
}
