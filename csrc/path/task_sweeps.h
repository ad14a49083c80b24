/* Block coordinate descent for groups with one member in each of some separate outputs, as in
 * multi-task regression. Such a group's block of the Hessian is diagonal. */
#pragma once
#include "group.h"
#include "path/data_model.h"

#define ANDERSON_DEPTH 5 /* sweeps between extrapolations (Bertrand and Massias, 2021) */

static int groups_span_outputs(const pq_path *path) {
    const pq_groups *groups = &path->whole.groups;
    if (!groups->count || path->outputs == 1 || path->problem.loss == PQ_LOSS_SOFTMAX) return 0;
    for (int64_t g = 0; g < groups->count; g++)
        for (int64_t m = groups->starts[g] + 1; m < groups->starts[g + 1]; m++)
            if (output_of(path, groups->members[m]) <= output_of(path, groups->members[m - 1])) return 0;
    return 1;
}

typedef struct {
    data_model model;
    int64_t *outputs;          /* by coordinate */
    double *shifts, *centring; /* by output, as in sweep_output */
    double *pull, *metric, *spare;
} task_sweep;

INLINE double slope_of_member(const task_sweep *t, int64_t j, int index_type, int value_type) {
    const pq_path *path = t->model.path;
    const subset *s = &path->working;
    int64_t k = t->outputs[j];
    const double *product = path->product + k * path->rows;
    if (path->problem.loss == PQ_LOSS_GRAM) return s->gradient[j] + product[column_of(path, s->ids[j], k)];
    double raw = column_dot(&s->lines, j, product, index_type, value_type);
    return s->gradient[j] + s->multiplier[j] * (raw + (s->lead ? s->center[j] * s->gradient[k] + t->model.sums[j] * t->shifts[k] : 0));
}

INLINE void move_member(const task_sweep *t, int64_t j, double step, int index_type, int value_type) {
    const pq_path *path = t->model.path;
    const subset *s = &path->working;
    int64_t k = t->outputs[j], rows = path->rows;
    double *product = path->product + k * rows, change = s->multiplier[j] * step;
    if (path->problem.loss == PQ_LOSS_GRAM) return axpy(rows, step, (const double *)s->lines.values[j], product);
    column_add(&s->lines, j, change, t->model.weights + k * rows, product, index_type, value_type);
    if (s->lead) t->shifts[k] -= change * t->model.sums[j] / t->model.sums[k], t->centring[k] += change * s->center[j];
}

/* Returns the largest violation that was met. Without `all`, groups at zero are skipped. */
INLINE double sweep_groups(const task_sweep *t, int all, int index_type, int value_type) {
    pq_path *path = t->model.path;
    const subset *s = &path->working;
    double violation = 0;
    for (int64_t k = 0; k < s->lead; k++)
        t->centring[k] = 0, t->shifts[k] = -(s->gradient[k] + sum_of(path->rows, path->product + k * path->rows)) / t->model.sums[k];
    for (int64_t index = 0; index < s->groups.count; index++) {
        group g = group_at(&s->groups, index);
        for (int64_t i = 0; i < g.size; i++) t->spare[i] = s->target[g.members[i]];
        double norm = group_norm(&g, t->spare);
        if (g.members[0] < s->lead || (!all && norm == 0)) continue;
        for (int64_t i = 0; i < g.size; i++) {
            int64_t j = g.members[i];
            t->metric[i] = t->model.diagonal[j], t->pull[i] = t->metric[i] * s->target[j] - slope_of_member(t, j, index_type, value_type);
        }
        group_minimiser(&g, t->metric, norm, t->pull, t->spare);
        for (int64_t i = 0; i < g.size; i++) {
            int64_t j = g.members[i];
            double step = t->pull[i] - s->target[j];
            if (step != 0) move_member(t, j, step, index_type, value_type);
            s->target[j] = t->pull[i], violation = larger(violation, fabs(step) * t->metric[i] * s->units[j]);
        }
    }
    for (int64_t k = 0; k < s->lead; k++) {
        axpy(path->rows, t->shifts[k], t->model.weights + k * path->rows, path->product + k * path->rows);
        s->target[k] += t->shifts[k] + t->centring[k];
    }
    return violation;
}

static double sweep_any_groups(const task_sweep *t, int all) {
    const pq_lines *lines = &t->model.path->working.lines;
    return lines->index_type == PQ_DENSE ? WITH_DENSE_TYPE(lines, sweep_groups, t, all, PQ_DENSE) : WITH_SPARSE_TYPES(lines, sweep_groups, t, all);
}

/* Move to the combination of the last iterates whose `steps` add up to least, if that is lower. */
static void extrapolate(pq_path *path, const double *steps) {
    subset *s = &path->working;
    enum { STRIDE = ANDERSON_DEPTH + FACTOR_PADDING };
    double upper[STRIDE * STRIDE], least[ANDERSON_DEPTH], shares[STRIDE] = {0}, *jump = s->work[2], *target = s->work[3];
    factor f = {upper, ANDERSON_DEPTH, STRIDE};
    for (int i = 0; i < ANDERSON_DEPTH; i++) {
        for (int j = i; j < ANDERSON_DEPTH; j++) upper[i * STRIDE + j] = dot(s->size, steps + i * s->size, steps + j * s->size);
        upper[i * (STRIDE + 1)] += least[i] = 1e-12 * upper[i * (STRIDE + 1)] + DBL_MIN, shares[i] = 1;
    }
    factor_extend(&f, 0, least), factor_solve(&f, shares);
    double sum = sum_of(ANDERSON_DEPTH, shares), earlier = 0;
    clear(s->size, jump);
    for (int i = 1; i < ANDERSON_DEPTH; i++) earlier += shares[i - 1] / sum, axpy(s->size, -earlier, steps + i * s->size, jump);
    for (int64_t j = 0; j < s->size; j++) jump[j] = s->target[j] == 0 ? 0 : jump[j], target[j] = s->target[j] + jump[j];
    double *move = path->trial.z, *bent = move, change = dot(s->size, s->gradient, jump) + penalty_change(s, s->target, target);
    predict(path, s, jump, move);
    if (path->problem.loss == PQ_LOSS_GRAM) {
        change += paired(path, s, jump, path->product) + paired(path, s, jump, move) / 2;
    } else {
        curve(path, path->curvature_floor, move, bent = path->trial.slope);
        change += dot(path->cells, move, path->product) + dot(path->cells, move, bent) / 2;
    }
    if (change < 0) copy(s->size, target, s->target), axpy(path->cells, 1, bent, path->product);
}

static data_model gram_diagonal_here(pq_path *path) {
    subset *s = &path->working;
    data_model m = {.path = path, .diagonal = s->work[1]};
    for (int64_t k = 0; k < s->outputs; k++)
        for (int64_t j = s->starts[k]; j < s->starts[k + 1]; j++)
            m.diagonal[j] = larger(((const double *)s->lines.values[j])[column_of(path, s->ids[j], k)], LEAST_FLOOR / (s->units[j] * s->units[j]));
    return m;
}

/* Leaves the answer in working.target. */
static void descend_on_tasks(pq_path *path, double goal, int64_t most_sweeps) {
    subset *s = &path->working;
    int64_t size = s->size, outputs = s->outputs;
    double *steps = allocate(path, (ANDERSON_DEPTH + 1) * size + 5 * outputs, sizeof *steps);
    if (!steps) return;
    double *room = steps + (ANDERSON_DEPTH + 1) * size;
    task_sweep t = {path->problem.loss == PQ_LOSS_GRAM ? gram_diagonal_here(path) : data_model_here(path), (int64_t *)(room - size),
                    room, room + outputs, room + 2 * outputs, room + 3 * outputs, room + 4 * outputs};
    for (int64_t j = 0; j < size; j++) t.outputs[j] = output_of(path, s->ids[j]);
    copy(size, s->x, s->target), clear(path->cells, path->product);
    for (int64_t sweeps = 0; sweeps < most_sweeps; sweeps++) {
        double *step = steps + sweeps % ANDERSON_DEPTH * size;
        if (sweeps && step == steps) extrapolate(path, steps);
        copy(size, s->target, step);
        if (!(sweep_any_groups(&t, step == steps) > goal && running(path))) break;
        for (int64_t j = 0; j < size; j++) step[j] = s->target[j] - step[j];
    }
    free(steps);
}
