#include "pool.h"

/* Long enough to bridge the Python between two kernels; waking a sleeper costs about 50 us. */
#define SPIN_SECONDS 3e-3

static struct {
    pq_atomic owned;     /* one caller at a time; the others run their tasks themselves */
    pq_atomic unclaimed; /* the job below is valid for whoever takes this down by one */
    pq_atomic unfinished;
    pq_atomic sleepers;
    pq_task task;
    void *context;
    int tasks;
} pool;

/* Yielding now and then hands the core to BLAS or another process that wants it. It is rare,
 * because a stream of system calls can slow the caller on a hyper-threaded core. */
static void relax(unsigned spins) {
    if (spins % 2048 == 2047) pq_yield();
    pq_pause();
}

static int run_one(void) {
    for (int left; (left = pq_load(&pool.unclaimed)) > 0;) {
        if (!pq_replace(&pool.unclaimed, left, left - 1)) continue;
        pool.task(pool.context, pool.tasks - left, pool.tasks);
        pq_add(&pool.unfinished, -1);
        return 1;
    }
    return 0;
}

static void work(void) {
    for (;;) {
        double deadline = pq_seconds() + SPIN_SECONDS;
        for (unsigned spins = 0; spins % 64 || pq_seconds() < deadline; spins++) {
            if (run_one()) deadline = pq_seconds() + SPIN_SECONDS;
            else relax(spins);
        }
        pq_lock();
        pq_add(&pool.sleepers, 1);
        if (pq_load(&pool.unclaimed) == 0) pq_sleep();
        pq_add(&pool.sleepers, -1);
        pq_unlock();
    }
}

static void forget_job(void) {
    pool.owned = pool.unclaimed = pool.unfinished = pool.sleepers = (pq_atomic){0};
}

__attribute__((constructor)) static void watch_forks(void) { pq_after_fork(forget_job); }

void pq_parallel(pq_task task, void *context, int tasks) {
    if (tasks < 2 || !pq_replace(&pool.owned, 0, 1)) {
        for (int t = 0; t < tasks; t++) task(context, t, tasks);
        return;
    }
    /* If no worker can start, the caller does every task below. */
    pq_provide_workers(tasks - 1, work);
    pool.task = task;
    pool.context = context;
    pool.tasks = tasks;
    pq_store(&pool.unfinished, tasks);
    pq_store(&pool.unclaimed, tasks);
    if (pq_load(&pool.sleepers)) {
        pq_lock();
        for (int t = 1; t < tasks; t++) pq_wake_one();
        pq_unlock();
    }
    while (run_one()) {}
    /* A worker is usually about to finish, and a yield could cost a whole time slice. */
    for (unsigned spins = 0; pq_load(&pool.unfinished); spins++) relax(spins > 4096 ? spins : 0);
    pq_store(&pool.owned, 0);
}
