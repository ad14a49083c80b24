/* What the checks of the kernels share. Each compares a kernel with a plain loop, or with the
 * conditions that its answer must meet, on the instruction set in use. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition, __FILE__, __LINE__)
/* Within `tolerance`, relative to the larger of 1 and the wanted value. NaN is never close. */
#define CLOSE(count, found, wanted, tolerance) \
    EXPECT(largest_error(count, found, wanted) <= (tolerance))
#define NEAR(found, wanted, tolerance) CLOSE(1, &(double){found}, &(double){wanted}, tolerance)

void expect(int holds, const char *what, const char *file, int line);
double largest_error(int64_t count, const double *found, const double *wanted);

/* Zeroed memory, which lasts until the current check ends. */
void *scratch(int64_t count, size_t size);
#define NEW(type, count) ((type *)scratch(count, sizeof(type)))

/* The same on every platform, which rand() is not. */
double uniform(double low, double high);
double *uniforms(int64_t count, double low, double high);

static inline double shrunk(double x, double by) { return copysign(fmax(fabs(x) - by, 0), x); }

/* Symmetric and positive definite. */
double *definite_matrix(int64_t size);

void check_platform(void);
void check_parser(void);
void check_matrices(int threads);
void check_losses(int threads);
void check_paths(int threads);
void check_models(void);
void check_squares(void);
