/* Which instruction set the kernels use. */
#pragma once

enum { PQ_PORTABLE, PQ_AVX2, PQ_AVX512 };

/* The widest set that this processor runs. */
int pq_best_isa(void);

/* The set that the kernels use now. */
int pq_current_isa(void);

/* Switch every kernel to `isa`, for tests and benchmarks. Returns 0 if it cannot run here. */
int pq_use_isa(int isa);
