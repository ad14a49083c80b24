/* Each product and each sum is split into its rounded value and its exact error. */
#include "api/compensated.h"

#include "lines.h"

INLINE void add_product(double a, double b, double *high, double *low) {
    volatile double rounded = a * b; /* so that no compiler fuses it into the sum */
    double product = rounded, sum = *high + product, added = sum - *high;
    *low += __builtin_fma(a, b, -product) + ((*high - (sum - added)) + (product - added));
    *high = sum;
}

void pq_compensated_product(const pq_lines *matrix, int by_rows, const double *w, double *high, double *low) {
    int dense = matrix->index_type == PQ_DENSE;
    for (int64_t line = 0; line < matrix->count; line++) {
        if (!by_rows && w[line] == 0) continue;
        const void *values = values_of(matrix, line, matrix->value_type);
        int64_t size = dense ? matrix->length : matrix->sizes[line];
        for (int64_t k = 0; k < size; k++) {
            int64_t position = dense ? k : index_at((const void *)matrix->indices[line], k, matrix->index_type);
            int64_t row = by_rows ? line : position, column = by_rows ? position : line;
            add_product(value_at(values, k, matrix->value_type), w[column], high + row, low + row);
        }
    }
}
