/* Finding columns that are the same once they are centred and scaled, with the same penalty. */
#pragma once
#include "path/state.h"

/* Equal columns can differ by this much after scaling, since their scales were rounded. */
#define SCALING_ERROR (16 * DBL_EPSILON)

INLINE int nearly_equal(double a, double b) { return fabs(a - b) <= SCALING_ERROR * fabs(a); }
INLINE double entry_or(const double *values, int64_t j, double otherwise) { return values ? values[j] : otherwise; }

/* Walks down a column, past its zeros. */
typedef struct {
    const pq_lines *lines;
    int64_t column, next, size, row;
    double multiplier, value;
} cursor;

INLINE cursor cursor_on(const pq_path_problem *p, int64_t j) {
    const pq_lines *lines = p->design.columns;
    int64_t size = lines->index_type == PQ_DENSE ? lines->length : lines->sizes[j];
    return (cursor){lines, j, 0, size, -1, entry_or(p->design.multiplier, j, 1), 0};
}

INLINE int advance(cursor *c) {
    const pq_lines *lines = c->lines;
    for (; c->next < c->size; c->next++) {
        int dense = lines->index_type == PQ_DENSE;
        c->row = dense ? c->next : index_at((const void *)lines->indices[c->column], c->next, lines->index_type);
        c->value = c->multiplier * value_at(values_of(lines, c->column, lines->value_type), c->next, lines->value_type);
        if (c->value != 0) return c->next++, 1;
    }
    return 0;
}

/* Of the first few entries and the scale; as floats, since the last digits may differ. */
static uint64_t signature(const pq_path_problem *p, int64_t j, int64_t coordinate) {
    cursor c = cursor_on(p, j);
    float scale = (float)(entry_or(p->design.center, j, 1) * c.multiplier * p->design.units[coordinate]);
    uint32_t digits;
    memcpy(&digits, &scale, sizeof digits);
    uint64_t hash = digits;
    for (int seen = 0; seen < 4 && advance(&c); seen++) {
        float value = (float)c.value;
        memcpy(&digits, &value, sizeof digits);
        hash = (hash + ((uint64_t)digits << 32 | (uint64_t)c.row)) * 0x9e3779b97f4a7c15u;
        hash ^= hash >> 29;
    }
    return hash;
}

static int identical(const pq_path *path, int64_t first, int64_t second) {
    const pq_terms *terms = path->problem.terms;
    for (int64_t k = 0; k < path->outputs; k++) {
        int64_t a = path->lead + first * path->outputs + k, b = path->lead + second * path->outputs + k;
        if (terms->l1[a] != terms->l1[b] || (terms->l2 && terms->l2[a] != terms->l2[b])) return 0;
    }
    cursor a = cursor_on(&path->problem, first), b = cursor_on(&path->problem, second);
    for (;;) {
        int going = advance(&a);
        if (going != advance(&b)) return 0;
        if (!going) return 1;
        if (a.row != b.row || !nearly_equal(a.value, b.value)) return 0;
    }
}

/* Keep the first of each kind among `columns`, which ascend, and chain the others to it. */
static void merge_identical(pq_path *path) {
    int64_t count = path->distinct, buckets = 16, kept = 0;
    while (buckets < 2 * count) buckets *= 2;
    struct { uint32_t hash; int32_t column; } *table = allocate(path, buckets, sizeof *table);
    path->next_copy = allocate(path, path->problem.design.columns->count, sizeof *path->next_copy);
    for (int64_t b = 0; table && b < buckets; b++) table[b].column = -1;
    for (int64_t c = 0; table && path->next_copy && c < count; c++) {
        int64_t j = path->columns[c], tries = 0;
        uint64_t hash = signature(&path->problem, j, path->lead + j * path->outputs);
        int64_t b = (int64_t)(hash >> 32) & (buckets - 1);
        /* Many columns with one signature would cost their number squared, so give up on them. */
        while (table[b].column >= 0 && tries < 64 && !(table[b].hash == (uint32_t)hash && identical(path, table[b].column, j)))
            b = (b + 1) & (buckets - 1), tries++;
        if (table[b].column >= 0 && tries < 64) {
            path->next_copy[j] = path->next_copy[table[b].column], path->next_copy[table[b].column] = j;
            continue;
        }
        if (table[b].column < 0) table[b].hash = (uint32_t)hash, table[b].column = (int32_t)j;
        path->next_copy[j] = -1, path->columns[kept++] = j;
    }
    path->distinct = kept;
    free(table);
}

INLINE int64_t next_copy(const pq_path *path, int64_t column) { return path->next_copy ? path->next_copy[column] : -1; }
