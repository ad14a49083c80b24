/* The LIBSVM text parser. */
#pragma once
#include <stdint.h>

enum {
    PQ_LIBSVM_OK,
    PQ_LIBSVM_BAD_LABEL,
    PQ_LIBSVM_BAD_PAIR,
    PQ_LIBSVM_BAD_VALUE,
    PQ_LIBSVM_INFINITE,
    PQ_LIBSVM_HUGE_INDEX,
    PQ_LIBSVM_MIXED_LABELS
};

/* The rows read so far, in compressed form, with the indices as written. Start from zeros. */
typedef struct {
    double *labels;   /* per row; NaN where there is none */
    int64_t *lines;   /* per row: its line number, from 1 */
    int64_t *ends;    /* per row: entries in this row and all before it */
    int32_t *indices; /* per entry */
    double *values;   /* per entry */
    int64_t rows;
    int64_t entries;
    int64_t line;     /* lines finished */
    int labelled;     /* the first row has a label, so all must */
    int unsorted;     /* some row's indices do not strictly increase */
    int64_t error_at; /* after an error: where in the text the word at fault begins */
} pq_libsvm;

/* Append the rows of `text`, whose last byte must be \n or \r. The arrays need room for
 * size / 2 more rows and size / 4 more entries. Returns PQ_LIBSVM_OK or the first error. */
int pq_libsvm_parse(pq_libsvm *out, const char *text, int64_t size);
