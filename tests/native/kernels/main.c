/* Checks the kernels without Python, for platforms where there is none. .ci/cross runs it. */
#include <stdio.h>

#include "api/runtime.h"
#include "check.h"

static int checks, failures;
static uint64_t random_state = 1;
static void **blocks;
static int block_count;

void expect(int holds, const char *what, const char *file, int line) {
    checks++;
    if (!holds && failures++ < 20)
        printf("%s:%d: with instruction set %d, not %s\n", file, line, pq_current_isa(), what);
}

double largest_error(int64_t count, const double *found, const double *wanted) {
    double largest = 0;
    for (int64_t i = 0; i < count; i++) {
        double error = fabs(found[i] - wanted[i]) / fmax(1, fabs(wanted[i]));
        if (isnan(error)) return INFINITY;
        largest = fmax(largest, error);
    }
    return largest;
}

void *scratch(int64_t count, size_t size) {
    blocks = realloc(blocks, (size_t)(block_count + 1) * sizeof *blocks);
    if (!blocks || !(blocks[block_count] = calloc(count ? (size_t)count : 1, size))) abort();
    return blocks[block_count++];
}

static void release(void) {
    while (block_count) free(blocks[--block_count]);
}

double uniform(double low, double high) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * 0x1p-53 * (double)(random_state >> 11);
}

double *uniforms(int64_t count, double low, double high) {
    double *numbers = NEW(double, count);
    for (int64_t i = 0; i < count; i++) numbers[i] = uniform(low, high);
    return numbers;
}

double *definite_matrix(int64_t size) {
    double *root = uniforms(size * size, -1, 1), *matrix = NEW(double, size * size);
    for (int64_t i = 0; i < size; i++) {
        for (int64_t j = 0; j < size; j++)
            for (int64_t k = 0; k < size; k++)
                matrix[i * size + j] += root[i * size + k] * root[j * size + k] / (double)size;
        matrix[i * size + i] += 0.5;
    }
    return matrix;
}

int main(void) {
    static const char *names[] = {"portable", "AVX2", "AVX-512"};
    EXPECT(pq_current_isa() == pq_best_isa());
    check_platform(), check_parser(), release();
    for (int isa = PQ_PORTABLE; isa <= PQ_AVX512; isa++) {
        if (!pq_use_isa(isa)) continue;
        EXPECT(pq_current_isa() == isa);
        for (int threads = 1; threads <= 3; threads += 2)
            check_matrices(threads), check_losses(threads), check_paths(threads), release();
        check_models(), check_squares(), release();
        printf("%s, ", names[isa]);
    }
    printf("%d checks, %d failed\n", checks, failures);
    return failures != 0;
}
