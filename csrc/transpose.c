/* Copying chosen positions of every line into lines of their own. */
#include "api/matrix.h"
#include "lines.h"

#define BATCH 512

typedef struct {
    const pq_lines *matrix;
    const int32_t *slots;
    const int64_t *positions;
    int64_t selected, *cursors;
    int32_t *indices; /* NULL while counting */
    void *values;
    int64_t bounds[PQ_MAX_THREADS + 1];
} transposition;

INLINE void copy_value(void *to, int64_t at, const void *from, int64_t k, int value_type) {
    if (value_type == PQ_FLOAT64) ((double *)to)[at] = ((const double *)from)[k];
    if (value_type == PQ_FLOAT32) ((float *)to)[at] = ((const float *)from)[k];
}

/* Whether an entry is chosen is unpredictable, so a branch-free pass lists the chosen first. */
INLINE void transpose_lines(const transposition *t, int task, int index_type, int value_type) {
    int64_t *cursors = t->cursors + task * t->selected;
    const int32_t *slots = t->slots;
    for (int64_t j = t->bounds[task]; j < t->bounds[task + 1]; j++) {
        const void *values = values_of(t->matrix, j, value_type);
        const void *indices = (const void *)t->matrix->indices[j];
        for (int64_t start = 0, size = t->matrix->sizes[j]; start < size; start += BATCH) {
            int64_t chosen[BATCH], found = 0, end = size - start < BATCH ? size : start + BATCH;
            for (int64_t k = start; k < end; k++) {
                chosen[found] = k;
                found += slots[index_at(indices, k, index_type)] >= 0;
            }
            for (int64_t c = 0; c < found; c++) {
                int64_t at = cursors[slots[index_at(indices, chosen[c], index_type)]]++;
                if (!t->indices) continue;
                t->indices[at] = (int32_t)j;
                copy_value(t->values, at, values, chosen[c], value_type);
            }
        }
    }
}

static void sparse_task(void *context, int task, int tasks) {
    const transposition *t = context;
    (void)tasks;
    WITH_SPARSE_TYPES(t->matrix, transpose_lines, t, task);
}

void pq_transpose_fill(const pq_lines *matrix, const int32_t *slots, int64_t selected,
                       int64_t *offsets, int32_t *indices, void *values, int tasks) {
    transposition t = {matrix, slots, NULL, selected, offsets, indices, values, {0}};
    pq_split_lines(matrix, tasks, t.bounds);
    pq_parallel(sparse_task, &t, tasks);
}

void pq_transpose_count(const pq_lines *matrix, const int32_t *slots, int64_t selected,
                        int64_t *counts, int tasks) {
    for (int64_t i = 0; i < tasks * selected; i++) counts[i] = 0;
    pq_transpose_fill(matrix, slots, selected, counts, NULL, NULL, tasks);
}

/* Sixteen lines at a time, so that each write fills whole cache lines. */
INLINE void transpose_block(const transposition *t, int64_t first, int64_t last, int value_type) {
    int64_t count = t->matrix->count;
    for (int64_t start = first; start < last; start += 16) {
        int64_t end = last - start < 16 ? last : start + 16;
        for (int64_t s = 0; s < t->selected; s++)
            for (int64_t j = start, position = t->positions[s]; j < end; j++)
                copy_value(t->values, s * count + j, values_of(t->matrix, j, value_type), position, value_type);
    }
}

static void dense_task(void *context, int task, int tasks) {
    const transposition *t = context;
    int64_t count = t->matrix->count;
    WITH_DENSE_TYPE(t->matrix, transpose_block, t, pq_share(count, task, tasks), pq_share(count, task + 1, tasks));
}

void pq_transpose_dense(const pq_lines *matrix, const int64_t *positions, int64_t selected,
                        void *out, int threads) {
    transposition t = {matrix, NULL, positions, selected, NULL, NULL, out, {0}};
    pq_parallel(dense_task, &t, pq_task_count(threads, (double)matrix->count * selected, 20000));
}
