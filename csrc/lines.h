/* Reading a pq_lines. The type arguments are constants after inlining, so each loop is written
 * once and compiled once per storage type. */
#pragma once
#include <stddef.h>
#include <string.h>

#include "api/types.h"
#include "pool.h"

#define INLINE static inline __attribute__((always_inline))

INLINE double value_at(const void *values, int64_t k, int value_type) {
    if (value_type == PQ_ONES) return 1.0;
    return value_type == PQ_FLOAT32 ? ((const float *)values)[k] : ((const double *)values)[k];
}

INLINE int64_t index_at(const void *indices, int64_t k, int index_type) {
    return index_type == PQ_INT32 ? ((const int32_t *)indices)[k] : ((const int64_t *)indices)[k];
}

/* Indices k to k + count, an even number. Sparse loops are short of loads, so two share one. */
INLINE void indices_at(const void *indices, int64_t k, int count, int64_t *out, int index_type) {
    for (int s = 0; s < count; s += 2)
        if (index_type == PQ_INT32 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) {
            uint64_t pair;
            memcpy(&pair, (const int32_t *)indices + k + s, sizeof pair);
            out[s] = (uint32_t)pair, out[s + 1] = (int64_t)(pair >> 32);
        } else {
            out[s] = index_at(indices, k + s, index_type), out[s + 1] = index_at(indices, k + s + 1, index_type);
        }
}

INLINE const void *values_of(const pq_lines *matrix, int64_t line, int value_type) {
    return value_type == PQ_ONES ? NULL : (const void *)matrix->values[line];
}

#define WITH_VALUE_TYPE(matrix, function, ...)                                       \
    ((matrix)->value_type == PQ_FLOAT64   ? function(__VA_ARGS__, PQ_FLOAT64)        \
     : (matrix)->value_type == PQ_FLOAT32 ? function(__VA_ARGS__, PQ_FLOAT32)        \
                                          : function(__VA_ARGS__, PQ_ONES))

/* Calls function(..., index_type, value_type). */
#define WITH_SPARSE_TYPES(matrix, function, ...)                                     \
    ((matrix)->index_type == PQ_INT32                                                \
         ? WITH_VALUE_TYPE(matrix, function, __VA_ARGS__, PQ_INT32)                  \
         : WITH_VALUE_TYPE(matrix, function, __VA_ARGS__, PQ_INT64))

#define WITH_DENSE_TYPE(matrix, function, ...)                                       \
    ((matrix)->value_type == PQ_FLOAT64 ? function(__VA_ARGS__, PQ_FLOAT64)          \
                                        : function(__VA_ARGS__, PQ_FLOAT32))

/* Cut the lines into `tasks` runs of about equal work: run t is bounds[t] to bounds[t + 1]. */
void pq_split_lines(const pq_lines *matrix, int tasks, int64_t *bounds);
