/* All that differs between Linux, macOS and Windows, and between processors. The rest of the C is
 * C11 with the extensions that GCC and Clang share. It may assume neither that `long` has 64 bits
 * nor that `long double` is wider than `double`. */
#pragma once
#include <stddef.h>

/* Memory that starts on a cache line, or NULL. Only pq_aligned_free may release it. */
void *pq_aligned_alloc(size_t bytes);
void pq_aligned_free(void *memory);

/* A monotonic clock. Only differences mean anything. */
double pq_seconds(void);

/* Whether both the processor and the system support AVX2 with FMA, and AVX-512 F, DQ and VL. */
int pq_has_avx2(void);
int pq_has_avx512(void);

/* Sequentially consistent atomics. Microsoft's <stdatomic.h> is not usable from C by default. */
typedef struct {
    int value;
} pq_atomic;

static inline int pq_load(pq_atomic *a) { return __atomic_load_n(&a->value, __ATOMIC_SEQ_CST); }
static inline void pq_store(pq_atomic *a, int v) { __atomic_store_n(&a->value, v, __ATOMIC_SEQ_CST); }
static inline void pq_add(pq_atomic *a, int v) { __atomic_fetch_add(&a->value, v, __ATOMIC_SEQ_CST); }

/* Replace `old` by `v`. Returns 0, and changes nothing, if the value is not `old`. */
static inline int pq_replace(pq_atomic *a, int old, int v) {
    return __atomic_compare_exchange_n(&a->value, &old, v, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

/* One turn of a busy wait. */
static inline void pq_pause(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* The rest serves the one thread pool. */
#define PQ_MAX_THREADS 64

/* Start threads that run `work` for ever, until there are `count` or the system refuses. They take
 * no signals and keep off the caller's core, where the system allows that. One caller at a time. */
void pq_provide_workers(int count, void (*work)(void));

/* A forked child has none of its parent's threads. `forget` runs in it, after the workers and the
 * lock below have been forgotten. */
void pq_after_fork(void (*forget)(void));

/* Offer the core to another thread. */
void pq_yield(void);

/* One lock and its condition. pq_sleep needs the lock, and may return without a pq_wake_one. */
void pq_lock(void);
void pq_unlock(void);
void pq_sleep(void);
void pq_wake_one(void);
