/* One pass that checks a sparse matrix. */
#pragma once
#include "simd/vector.h"

INLINE int out_of_range(const void *indices, int64_t first, int64_t last, int64_t length,
                        int index_type) {
    int outside = 0;
    for (int64_t k = first; k < last; k++)
        outside |= (uint64_t)index_at(indices, k, index_type) >= (uint64_t)length;
    return outside;
}

/* The lines of a user's matrix lie end to end, so long loops run over all of them at once. A
 * descent in the indices is in order only where a line begins. */
INLINE int inspect_lines(const pq_lines *matrix, int64_t first, int64_t last, int index_type,
                         int value_type) {
    if (first == last) return 0;
    const void *indices = (const void *)matrix->indices[first];
    const void *values = values_of(matrix, first, value_type);
    int64_t entries = 0, descents = 0;
    int outside = 0;
    for (int64_t j = first; j < last; j++) {
        int64_t size = matrix->sizes[j];
        if (!size) continue;
        int64_t low = index_at(indices, entries, index_type);
        outside |= (low < 0) | (index_at(indices, entries + size - 1, index_type) >= matrix->length);
        if (entries) descents -= low <= index_at(indices, entries - 1, index_type);
        entries += size;
    }
    for (int64_t start = 1; start < entries; start += 1 << 20) {
        int64_t end = entries - start < 1 << 20 ? entries : start + (1 << 20);
        int found = 0;
        for (int64_t k = start; k < end; k++)
            found += index_at(indices, k, index_type) <= index_at(indices, k - 1, index_type);
        descents += found;
    }
    if (descents) outside = out_of_range(indices, 0, entries, matrix->length, index_type);
    int64_t others = 0;
    for (int64_t start = 0; start < entries && !others; start += BLOCK) {
        int64_t end = entries - start < BLOCK ? entries : start + BLOCK;
        for (int64_t k = start; k < end; k++) others += value_at(values, k, value_type) != 1;
    }
    return (outside ? PQ_OUT_OF_RANGE : 0) | (descents ? PQ_UNSORTED : 0) |
           (others ? PQ_NOT_ALL_ONES : 0);
}

static int inspect(const pq_lines *matrix, int64_t first, int64_t last) {
    return WITH_SPARSE_TYPES(matrix, inspect_lines, matrix, first, last);
}
