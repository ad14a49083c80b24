/* Making a path from the caller's problem, and freeing it. */
#pragma once
#include "path/data_model.h"
#include "path/gram_model.h"
#include "path/identical.h"

#define WORK_PER_CALL 2e8 /* a fraction of a second */
#define LENGTH_CLASSES 64 /* longer sparse columns are not told apart when sorting */

static void destroy_path(pq_path *path) {
    if (!path) return;
    free_gram(&path->gram);
    void *blocks[] = {
        path->columns, path->next_copy, path->whole.block, path->working.block,
        path->active.block, path->keep, path->spare, path->move, path->before, path->stamps, path->intercept_factor,
        path->results.points, path->results.intercepts, path->results.iterates, path->results.indices,
        path->results.values,
    };
    for (size_t b = 0; b < sizeof blocks / sizeof *blocks; b++) free(blocks[b]);
    free(path);
}

static void sort_by_length(pq_path *path) {
    const int64_t *sizes = path->problem.design.columns->sizes;
    int64_t starts[LENGTH_CLASSES + 2] = {0}, *unsorted = (int64_t *)path->spare;
    for (int64_t c = 0; c < path->distinct; c++) {
        unsorted[c] = path->columns[c];
        starts[LENGTH_CLASSES - fewer(sizes[unsorted[c]], LENGTH_CLASSES) + 1]++;
    }
    for (int length = 0; length < LENGTH_CLASSES; length++) starts[length + 1] += starts[length];
    for (int64_t c = 0; c < path->distinct; c++)
        path->columns[starts[LENGTH_CLASSES - fewer(sizes[unsorted[c]], LENGTH_CLASSES)]++] = unsorted[c];
}

/* With `merge`, columns that are zero are left out, and identical ones are kept once. */
static void choose_columns(pq_path *path, int merge) {
    const pq_design *design = &path->problem.design;
    int sparse = design->columns->index_type != PQ_DENSE;
    for (int64_t j = 0; j < design->columns->count; j++) {
        int empty = entry_or(design->multiplier, j, 1) == 0 || (sparse && !design->columns->sizes[j]);
        if (!(merge && empty)) path->columns[path->distinct++] = j;
    }
    if (merge) merge_identical(path);
    if (sparse) sort_by_length(path);
}

static void fill_whole(pq_path *path, const double *start) {
    const pq_design *design = &path->problem.design;
    const pq_lines *lines = design->columns;
    const pq_terms *terms = path->problem.terms;
    subset *s = &path->whole;
    int dense = lines->index_type == PQ_DENSE;
    for (int64_t id = 0; id < s->size; id++) {
        int64_t c = coordinate_of(path, id), copies = 1;
        int64_t j = id < s->lead ? -1 : s->outputs == 1 ? c - s->lead : (c - s->lead) / s->outputs;
        s->ids[id] = id, s->units[id] = design->units[c], s->x[id] = start[c], s->gradient[id] = 0;
        ((uintptr_t *)s->lines.values)[id] = j < 0 || lines->value_type == PQ_ONES ? 0 : lines->values[j];
        ((uintptr_t *)s->lines.indices)[id] = j < 0 || dense ? 0 : lines->indices[j];
        ((int64_t *)s->lines.sizes)[id] = j < 0 ? 0 : dense ? lines->length : lines->sizes[j];
        s->center[id] = j < 0 ? 0 : entry_or(design->center, j, 0);
        s->multiplier[id] = j < 0 ? 1 : entry_or(design->multiplier, j, 1);
        for (int64_t other = j < 0 ? -1 : next_copy(path, j); other >= 0; other = next_copy(path, other))
            s->x[id] += start[c + (other - j) * s->outputs], copies++;
        ((double *)s->terms.l1)[id] = terms ? terms->l1[c] : 0;
        if (s->terms.l2) ((double *)s->terms.l2)[id] = terms->l2[c] / (double)copies;
        if (s->terms.lower) ((double *)s->terms.lower)[id] = terms->lower[c], ((double *)s->terms.upper)[id] = terms->upper[c];
    }
    for (int64_t k = 0; k <= s->outputs; k++) s->starts[k] = s->lead + k * path->distinct;
    count_entries(s);
    if (terms) return;
    int64_t *places = (int64_t *)path->spare;
    for (int64_t id = 0; id < s->size; id++) places[coordinate_of(path, id)] = id;
    place_groups(s, path->problem.groups, places);
}

static void carve_rows(pq_path *path) {
    double **vectors[] = {
        &path->product, &path->last_move, &path->mean_move, &path->row_weights,
        &path->now.z, &path->now.slope, &path->now.curvature, &path->trial.z, &path->trial.slope, &path->trial.curvature,
    };
    int64_t count = sizeof vectors / sizeof *vectors, room = (path->cells + 7) / 8 * 8 + 8;
    if (!(path->move = allocate(path, (count + 1) * room, sizeof(double)))) return;
    for (int64_t v = 0; v < count; v++) *vectors[v] = path->move + (v + 1) * room;
    for (int64_t first = 0; path->problem.loss == PQ_LOSS_SQUARED && first < path->cells; first += path->rows) {
        path->trial.curvature = path->now.curvature;
        copy(path->rows, path->problem.design.weights, path->now.curvature + first);
    }
}

static pq_path *new_path(const pq_path_problem *problem, const double *start, int merge) {
    pq_path *path = calloc(1, sizeof *path);
    if (!path) return NULL;
    const pq_design *design = &problem->design;
    path->problem = *problem, path->status = RUNNING, path->deadline = INFINITY;
    path->rows = design->columns->length, path->cells = path->rows * design->outputs;
    path->outputs = path->whole.outputs = design->outputs;
    path->lead = path->whole.lead = design->intercept ? design->outputs : 0;
    path->working.stepped = path->active.stepped = 1;
    int64_t most = path->lead + design->columns->count * design->outputs;
    path->columns = allocate(path, design->columns->count, sizeof *path->columns);
    path->keep = allocate(path, most, sizeof *path->keep);
    path->spare = allocate(path, most, sizeof *path->spare);
    carve_rows(path);
    if (path->status == RUNNING) choose_columns(path, merge);
    int64_t size = path->lead + path->distinct * path->outputs;
    path->before = allocate(path, size, sizeof *path->before);
    path->stamps = calloc((size_t)size + 1, sizeof *path->stamps);
    if (path->status != RUNNING || !path->stamps || !subset_reserve(&path->whole, size, design->columns, problem->terms, problem->groups))
        return destroy_path(path), NULL;
    fill_whole(path, start);
    return path;
}

static pq_path *create_path(const pq_path_problem *problem, const double *start) {
    return new_path(problem, start, problem->terms && !problem->terms->lower);
}

static int descend_once(const pq_design *design, const double *curvature, const pq_terms *terms,
                        const double *x, const double *gradient, double tolerance, double *u) {
    pq_path_problem problem = {.design = *design, .terms = terms};
    pq_path *path = new_path(&problem, x, 0);
    if (!path) return -1;
    subset *s = &path->working;
    path->curvature_floor = LEAST_FLOOR * sum_of(path->rows, curvature);
    copy(path->rows, curvature, path->now.curvature);
    path->usual_curvature = sum_of(path->rows, curvature);
    for (int64_t id = 0; id < path->whole.size; id++)
        path->whole.gradient[id] = gradient[coordinate_of(path, id)], path->keep[id] = 1;
    set_lam(&path->whole, terms->lam);
    if (filter(path, s, &path->whole)) descend_on_data(path, tolerance * subset_measure(s, NULL).violation, WORK_PER_CALL);
    int failed = path->status == PQ_NO_MEMORY;
    for (int64_t id = 0; !failed && id < s->size; id++) u[coordinate_of(path, id)] = s->target[id];
    destroy_path(path);
    return -failed;
}
