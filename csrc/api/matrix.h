/* Kernels on the data matrix. Those that return int return 0, or -1 when memory runs out. */
#pragma once
#include "types.h"

enum { PQ_OUT_OF_RANGE = 1, PQ_UNSORTED = 2, PQ_NOT_ALL_ONES = 4 };

/* The flags that apply to a sparse matrix. The only kernel that may see unchecked indices. */
int pq_inspect(const pq_lines *matrix, int threads);

/* out[j] = line_j . v, and unless it is NULL, squares[j] = line_j^2 . v */
void pq_gather(const pq_lines *matrix, const double *v, double *out, double *squares, int threads);

/* out = start + sum_j c[j] line_j, and unless it is NULL, squares = sum_j c[j] line_j^2 */
int pq_scatter(const pq_lines *matrix, const double *c, double start, double *out,
               double *squares, int threads);

/* The two products for a dense matrix and `outputs` vectors, which lie end to end as the results
 * do. They read the matrix once. */
void pq_gather_many(const pq_lines *matrix, int64_t outputs, const double *v, double *out,
                    double *squares, int threads);
void pq_scatter_many(const pq_lines *matrix, int64_t outputs, const double *c, double *out,
                     double *squares, int threads);

/* Copying some positions of a sparse matrix into lines of their own. */
typedef struct {
    const pq_lines *matrix;
    const uint8_t *chosen; /* per position */
    const int32_t *slots;  /* per chosen position: its new line */
    int64_t selected;      /* new lines */
    int tasks;
    uint64_t *marks;       /* work space: entries / 64 + count */
    int64_t *cursors;      /* work space: tasks x selected */
} pq_transposition;

/* First find where each new line starts (selected + 1 numbers), then fill arrays of that size. */
void pq_transpose_count(const pq_transposition *job, int64_t *starts);
void pq_transpose_fill(const pq_transposition *job, int32_t *indices, void *values);

/* out[s][j] = line_j[positions[s]] for a dense matrix, in its own precision. */
void pq_transpose_dense(const pq_lines *matrix, const int64_t *positions, int64_t selected,
                        void *out, int threads);

/* sum_i weights[i] a_i a_i', where a_i is row i minus `center`, after a leading 1 if `ones`. */
typedef struct {
    const pq_lines *matrix; /* rows of any kind, or dense columns */
    int by_rows;
    int64_t first, last;    /* the range of i */
    const int64_t *picks;   /* dense columns only: row i is picks[i]. May be NULL */
    const double *weights;
    const double *center;   /* may be NULL; needs `ones` */
    int ones;
    int64_t known;          /* entries with both coordinates below this are skipped */
    int single;             /* multiply in float32, and add panels up in float64 */
    int outer;              /* sparse rows only: add outer products instead of dense panels */
} pq_gram_job;

/* Add the sum to the square matrix `out`. */
int pq_gram(const pq_gram_job *job, double *out, int threads);

/* Pick about `target` rows, with probability proportional to their weight, and reweight them so
 * that sums are unbiased. The outputs need room for target + 2. Returns how many were picked. */
int64_t pq_sample_rows(const double *weights, int64_t count, int64_t target, uint64_t seed,
                       int64_t *picks, double *picked_weights);
