/* Writing down the iterates and the points, in the user's units. */
#pragma once
#include "path/identical.h"

static int resize(pq_path *path, void *array, int64_t count, size_t size) {
    void *grown = realloc(*(void **)array, (size_t)(count + 1) * size);
    if (grown) *(void **)array = grown;
    return grown || halt(path, PQ_NO_MEMORY);
}

/* Under L1 alone the first of some identical columns takes their whole coefficient, which keeps the
 * model small. A ridge term shares it equally. */
INLINE int64_t sharers(const pq_path *path, int64_t id, int64_t column) {
    int64_t count = 1;
    if (!path->whole.terms.l2 || path->whole.terms.l2[id] == 0) return 1;
    while ((column = next_copy(path, column)) >= 0) count++;
    return count;
}

static int64_t count_nonzeros(const pq_path *path) {
    const subset *s = &path->working;
    int64_t count = 0;
    for (int64_t k = 0; k < s->outputs; k++)
        for (int64_t j = s->starts[k]; j < s->starts[k + 1]; j++)
            count += s->terms.l2 && s->x[j] != 0 ? sharers(path, s->ids[j], column_of(path, s->ids[j], k)) : s->x[j] != 0;
    return count;
}

static void record_iterate(pq_path *path, int64_t step, double objective, double dual, double violation) {
    pq_path_results *r = &path->results;
    if (r->iterate_count == path->iterate_room) {
        if (!resize(path, &r->iterates, 2 * path->iterate_room + 64, sizeof *r->iterates)) return;
        path->iterate_room = 2 * path->iterate_room + 64;
    }
    r->iterates[r->iterate_count++] = (pq_iterate){
        (double)step, objective, dual > -INFINITY ? larger(objective - dual, 0) : NAN, violation,
        (double)count_nonzeros(path), (double)path->evaluations, pq_seconds() - path->started,
    };
}

static int reserve_entries(pq_path *path, int64_t count) {
    pq_path_results *r = &path->results;
    int64_t room = 2 * (r->entry_count + count);
    if (r->entry_count + count < path->entry_room) return 1;
    if (!resize(path, &r->indices, room, sizeof *r->indices) || !resize(path, &r->values, room, sizeof *r->values)) return 0;
    return path->entry_room = room, 1;
}

static void record_point(pq_path *path, int status, int64_t first_iterate) {
    pq_path_results *r = &path->results;
    const pq_path_problem *p = &path->problem;
    const subset *s = &path->working;
    int64_t first_entry = r->entry_count;
    if (!reserve_entries(path, count_nonzeros(path))) return;
    double *intercepts = r->intercepts + r->point_count * s->outputs, mean = 0;
    for (int64_t k = 0; k < s->outputs; k++) {
        intercepts[k] = s->lead ? s->x[k] : 0;
        for (int64_t j = s->starts[k]; j < s->starts[k + 1]; j++) {
            if (s->x[j] == 0) continue;
            int64_t column = column_of(path, s->ids[j], k), count = sharers(path, s->ids[j], column);
            for (int64_t c = 0; c < count && column >= 0; c++, column = next_copy(path, column)) {
                double value = r->values[r->entry_count] = entry_or(p->unit, column, 1) * (s->x[j] / (double)count);
                r->indices[r->entry_count++] = column * s->outputs + k, intercepts[k] -= entry_or(p->shift, column, 0) * value;
            }
        }
        mean += s->lead ? s->x[k] / (double)s->outputs : 0;
    }
    for (int64_t k = 0; p->loss == PQ_LOSS_SOFTMAX && k < s->outputs; k++) intercepts[k] -= mean; /* any shift fits as well */
    r->points[r->point_count++] = (pq_point){
        path->lam, status, path->factored, (double)first_iterate, (double)r->iterate_count,
        (double)first_entry, (double)r->entry_count,
    };
}
