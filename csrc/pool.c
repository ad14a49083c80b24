#define _GNU_SOURCE
#include "pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

/* Long enough to bridge the Python between two kernels; waking a sleeper costs about 50 us. */
#define SPIN_NANOSECONDS 3000000

static struct {
    atomic_int owned;      /* one caller at a time; the others run their tasks themselves */
    atomic_int unclaimed;  /* the job below is valid for whoever takes this down by one */
    atomic_int unfinished;
    atomic_int sleepers;
    pq_task task;
    void *context;
    int tasks;
    int workers;
    pthread_t threads[PQ_MAX_THREADS];
    int avoided;           /* the core that the workers keep off, or -1 */
    pthread_mutex_t lock;
    pthread_cond_t wake;
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

double pq_seconds(void) { return 1e-9 * (double)now(); }

/* Yielding now and then hands the core to BLAS or another process that wants it. It is rare,
 * because a stream of system calls can slow the caller on a hyper-threaded core. */
static void relax(unsigned spins) {
    if (spins % 2048 == 2047) sched_yield();
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
}

static int run_one(void) {
    int left = atomic_load(&pool.unclaimed);
    while (left > 0) {
        if (!atomic_compare_exchange_weak(&pool.unclaimed, &left, left - 1)) continue;
        pool.task(pool.context, pool.tasks - left, pool.tasks);
        atomic_fetch_sub(&pool.unfinished, 1);
        return 1;
    }
    return 0;
}

static void *work(void *unused) {
    (void)unused;
    for (;;) {
        int64_t deadline = now() + SPIN_NANOSECONDS;
        for (unsigned spins = 0; spins % 64 || now() < deadline; spins++) {
            if (run_one()) deadline = now() + SPIN_NANOSECONDS;
            else relax(spins);
        }
        pthread_mutex_lock(&pool.lock);
        atomic_fetch_add(&pool.sleepers, 1);
        if (atomic_load(&pool.unclaimed) == 0) pthread_cond_wait(&pool.wake, &pool.lock);
        atomic_fetch_sub(&pool.sleepers, 1);
        pthread_mutex_unlock(&pool.lock);
    }
    return NULL;
}

/* A forked child has none of the parent's threads. */
static void forget_workers(void) {
    pool.owned = pool.unclaimed = pool.unfinished = pool.sleepers = 0;
    pool.workers = 0;
    pthread_mutex_init(&pool.lock, NULL);
    pthread_cond_init(&pool.wake, NULL);
}

__attribute__((constructor)) static void watch_forks(void) {
    pthread_atfork(NULL, NULL, forget_workers);
}

/* Workers block signals, so that Ctrl-C reaches Python. If none can start, the caller copes. */
static void hire(int workers) {
    if (pool.workers >= workers) return;
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    while (pool.workers < workers && !pthread_create(&pool.threads[pool.workers], NULL, work, NULL))
        pthread_detach(pool.threads[pool.workers++]);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    pool.avoided = -1;
}

/* A scheduler may wake a worker on the caller's core and leave it there, where its spinning
 * halves the caller's speed. So workers get the cores that the caller may use, less that one. */
static void make_room(void) {
#ifdef __linux__
    int core = sched_getcpu();
    cpu_set_t cores;
    if (core == pool.avoided || core < 0 || sched_getaffinity(0, sizeof cores, &cores)) return;
    if (CPU_COUNT(&cores) > 1) CPU_CLR(core, &cores);
    for (int w = 0; w < pool.workers; w++) pthread_setaffinity_np(pool.threads[w], sizeof cores, &cores);
    pool.avoided = core;
#endif
}

void pq_parallel(pq_task task, void *context, int tasks) {
    if (tasks < 2 || atomic_exchange(&pool.owned, 1)) {
        for (int t = 0; t < tasks; t++) task(context, t, tasks);
        return;
    }
    hire(tasks - 1);
    make_room();
    pool.task = task;
    pool.context = context;
    pool.tasks = tasks;
    atomic_store(&pool.unfinished, tasks);
    atomic_store(&pool.unclaimed, tasks);
    if (atomic_load(&pool.sleepers)) {
        pthread_mutex_lock(&pool.lock);
        for (int t = 1; t < tasks; t++) pthread_cond_signal(&pool.wake);
        pthread_mutex_unlock(&pool.lock);
    }
    while (run_one()) {}
    /* A worker is usually about to finish, and a yield could cost a whole time slice. */
    for (unsigned spins = 0; atomic_load(&pool.unfinished); spins++) relax(spins > 4096 ? spins : 0);
    atomic_store(&pool.owned, 0);
}
