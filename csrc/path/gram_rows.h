/* Computing the rows of the Gram model that belong to new slots. */
#pragma once
#include "path/costs.h"

#define PAIRS_PER_CALL 3e9 /* so that Ctrl-C is heard */

/* sign * sum_i weights_i a_i a_i' over some slots, which ascend, and of which `known` are old.
 * With `shares`, each entry of a_i is multiplied by the row's share for the slot's output. */
typedef struct {
    pq_path *path;
    const int64_t *slots;
    int64_t count, known;
    const double *weights, *shares;
    double sign;
    int64_t *starts;  /* sparse columns again, by rows */
    int32_t *members; /* slots */
    double *values;   /* or NULL for ones */
} outer_sum;

/* One entry of a stored column, or of an intercept's column of ones. */
typedef struct {
    const void *indices, *values;
    const double *shares;
    int64_t size;
    int index_type, value_type;
} slot_column;

static slot_column column_in(const outer_sum *sum, int64_t slot) {
    const pq_path *path = sum->path;
    const pq_lines *lines = &path->whole.lines;
    int64_t id = path->gram.ids[slot];
    const double *shares = sum->shares ? sum->shares + output_of(path, id) * path->rows : NULL;
    if (id < path->lead) return (slot_column){NULL, NULL, shares, path->rows, PQ_DENSE, PQ_ONES};
    return (slot_column){(const void *)lines->indices[id], (const void *)lines->values[id], shares, lines->sizes[id], lines->index_type, lines->value_type};
}

INLINE int64_t row_of(slot_column c, int64_t k) { return c.index_type == PQ_DENSE ? k : index_at(c.indices, k, c.index_type); }
INLINE double entry_of(slot_column c, int64_t k, int64_t i) { return value_at(c.values, k, c.value_type) * (c.shares ? c.shares[i] : 1); }

static int store_by_rows(outer_sum *sum) {
    pq_path *path = sum->path;
    int64_t *starts = sum->starts = calloc((size_t)path->rows + 2, sizeof *starts);
    if (!starts) return halt(path, PQ_NO_MEMORY);
    for (int64_t s = 0; s < sum->count; s++) {
        slot_column c = column_in(sum, sum->slots[s]);
        for (int64_t k = 0; k < c.size; k++) starts[row_of(c, k) + 2]++;
    }
    for (int64_t i = 2; i < path->rows + 2; i++) starts[i] += starts[i - 1];
    int ones = path->whole.lines.value_type == PQ_ONES && !sum->shares;
    int32_t *members = sum->members = allocate(path, starts[path->rows + 1], sizeof *members);
    double *values = sum->values = ones ? NULL : allocate(path, starts[path->rows + 1], sizeof *values);
    if (path->status == PQ_NO_MEMORY) return 0;
    for (int64_t s = 0; s < sum->count; s++) {
        slot_column c = column_in(sum, sum->slots[s]);
        int32_t slot = (int32_t)sum->slots[s];
        for (int64_t k = 0; k < c.size; k++) {
            int64_t i = row_of(c, k), at = starts[i + 1]++;
            members[at] = slot;
            if (values) values[at] = entry_of(c, k, i);
        }
    }
    return 1;
}

/* A row's list holds the slot itself, which ends the loop over the earlier ones. */
static void sparse_rows_task(void *context, int task, int tasks) {
    const outer_sum *sum = context;
    const gram_model *gram = &sum->path->gram;
    for (int64_t s = sum->known + task; s < sum->count; s += tasks) {
        int32_t slot = (int32_t)sum->slots[s];
        slot_column c = column_in(sum, slot);
        double *restrict row = gram->matrix + slot * gram->capacity, own = 0;
        for (int64_t k = 0; k < c.size; k++) {
            int64_t i = row_of(c, k), at = sum->starts[i];
            double entry = entry_of(c, k, i), factor = sum->sign * sum->weights[i] * entry;
            const int32_t *member = sum->members + at;
            if (!sum->values) for (; *member != slot; member++) row[*member] += factor;
            else for (const double *value = sum->values + at; *member != slot; member++) row[*member] += factor * *value++;
            own += factor * entry;
        }
        row[slot] += own;
    }
}

static void add_sparse_rows(outer_sum *sum) {
    pq_path *path = sum->path;
    if (store_by_rows(sum)) {
        double entries = (double)sum->starts[path->rows], pairs = entries * entries / (double)path->rows / 2;
        double each = pairs / (double)sum->count + 1;
        for (int64_t count = sum->count; sum->known < count && running(path); sum->known = sum->count) {
            sum->count = fewer(count, sum->known + 1 + (int64_t)(PAIRS_PER_CALL / 30 / each));
            double work = each * (double)(sum->count - sum->known);
            pq_parallel(sparse_rows_task, sum, pq_task_count(path->problem.design.threads, work, 2e4));
        }
    }
    free(sum->starts), free(sum->members), free(sum->values);
}

static void add_dense_rows(const outer_sum *sum) {
    pq_path *path = sum->path;
    gram_model *gram = &path->gram;
    int64_t rows = path->rows, size = sum->count, ones = path->lead && !sum->shares, count = size - ones;
    uintptr_t *addresses = (uintptr_t *)gram->vectors;
    double *center = gram->vectors + size, *copies = sum->shares ? allocate(path, rows * size, sizeof *copies) : NULL;
    if (path->status == PQ_NO_MEMORY) return;
    for (int64_t j = 0; j < count; j++) {
        slot_column c = column_in(sum, sum->slots[j + ones]);
        center[j] = path->whole.center[gram->ids[sum->slots[j + ones]]];
        addresses[j] = (uintptr_t)(copies ? copies + j * rows : c.values);
        for (int64_t i = 0; copies && i < rows; i++) copies[j * rows + i] = (value_at(c.values, i, c.value_type) - center[j]) * c.shares[i];
    }
    pq_lines lines = {count, rows, count * rows, copies ? PQ_FLOAT64 : path->whole.lines.value_type, PQ_DENSE, addresses, NULL, NULL};
    pq_gram_job job = {&lines, .weights = sum->weights, .center = ones ? center : NULL, .ones = (int)ones, .known = sum->known, .single = gram->single};
    clear((size - sum->known) * size, gram->scratch + sum->known * size);
    int64_t height = 256 + (int64_t)(PAIRS_PER_CALL / (double)((size - sum->known) * size));
    for (; job.first < rows && running(path); job.first = job.last) {
        job.last = fewer(rows, job.first + height);
        if (pq_gram(&job, gram->scratch, path->problem.design.threads)) halt(path, PQ_NO_MEMORY);
    }
    for (int64_t s = sum->known; s < size; s++)
        for (int64_t t = 0; t <= s; t++)
            gram->matrix[sum->slots[s] * gram->capacity + sum->slots[t]] += sum->sign * gram->scratch[s * size + t];
    free(copies);
}

/* Over the slots of one output, or with -1, of all. */
static void add_outer_sum(pq_path *path, int64_t known, int64_t output, const double *weights, const double *shares, double sign) {
    gram_model *gram = &path->gram;
    int64_t *slots = (int64_t *)gram->vectors + 2 * gram->capacity;
    outer_sum sum = {path, slots, .weights = weights, .shares = shares, .sign = sign};
    for (int64_t s = 0; s < gram->size; s++)
        if (output < 0 || output_of(path, gram->ids[s]) == output) slots[sum.count++] = s, sum.known += s < known;
    if (sum.count > sum.known) is_dense(path) ? add_dense_rows(&sum) : add_sparse_rows(&sum);
}

/* Sparse sums are of the stored columns. The intercepts have the first slots. */
static void centre_and_scale(pq_path *path, int64_t known) {
    gram_model *gram = &path->gram;
    int64_t size = gram->size, stride = gram->capacity, lead = path->lead, *outputs = (int64_t *)gram->vectors;
    double *center = gram->vectors + size, *multiplier = center + size, *with_ones = multiplier + size;
    for (int64_t s = 0; s < size; s++) {
        outputs[s] = output_of(path, gram->ids[s]), multiplier[s] = path->whole.multiplier[gram->ids[s]];
        center[s] = is_dense(path) ? 0 : path->whole.center[gram->ids[s]];
    }
    for (int64_t s = more(known, lead); s < size; s++) {
        double *row = gram->matrix + s * stride, *of_ones = gram->matrix + outputs[s] * stride;
        copy(lead, row, with_ones);
        for (int64_t t = 0; t <= s; t++) {
            double entry = lead ? multiplier[t] * (row[t] - center[t] * with_ones[outputs[t]]) - center[s] * of_ones[t] : multiplier[t] * row[t];
            row[t] = multiplier[s] * entry;
            if (t < lead) gram->matrix[t * stride + s] = row[t];
        }
    }
}

static void mirror(gram_model *gram, int64_t known, int64_t size) {
    for (int64_t top = known; top < size; top += 8) /* eight rows fill a cache line each */
        for (int64_t j = 0; j < top + 8 && j < size; j++)
            for (int64_t i = j < top ? top : j + 1; i < top + 8 && i < size; i++)
                gram->matrix[j * gram->capacity + i] = gram->matrix[i * gram->capacity + j];
}

static void copy_from_design(pq_path *path, int64_t known) {
    gram_model *gram = &path->gram;
    for (int64_t s = known; s < gram->size; s++) {
        const double *column = (const double *)path->whole.lines.values[gram->ids[s]];
        for (int64_t t = 0, output = output_of(path, gram->ids[s]); t <= s; t++)
            if (output_of(path, gram->ids[t]) == output) gram->matrix[s * gram->capacity + t] = column[column_of(path, gram->ids[t], output)];
    }
}

/* Softmax has diag(p) - p p' in each row: a block for each class, less one sum over all of them. */
static void compute_rows(pq_path *path, int64_t known) {
    gram_model *gram = &path->gram;
    for (int64_t s = known; s < gram->size; s++) clear(s + 1, gram->matrix + s * gram->capacity);
    if (path->problem.loss == PQ_LOSS_GRAM) {
        copy_from_design(path, known);
    } else {
        for (int64_t k = 0; k < path->outputs; k++) add_outer_sum(path, known, k, gram->weights + k * path->rows, NULL, 1);
        if (path->problem.loss == PQ_LOSS_SOFTMAX) add_outer_sum(path, known, -1, path->problem.design.weights, gram->shares, -1);
        if (!known) mirror(gram, 0, path->lead);
        centre_and_scale(path, known);
    }
    mirror(gram, known, gram->size);
}
