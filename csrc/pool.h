/* A small thread pool that survives fork and never makes a caller wait for a sleeping worker. */
#pragma once
#include <stdint.h>

#include "platform.h"

typedef void (*pq_task)(void *context, int task, int tasks);

/* Run task(context, 0..tasks-1, tasks) and return when all are done. Any thread may run any
 * task, so results must depend on the task number alone. At most PQ_MAX_THREADS tasks. */
void pq_parallel(pq_task task, void *context, int tasks);

/* How many tasks to split `work` into, so that each gets at least `grain`. */
static inline int pq_task_count(int threads, double work, double grain) {
    double most = threads < PQ_MAX_THREADS ? threads : PQ_MAX_THREADS;
    double tasks = work / grain < most ? work / grain : most;
    return tasks < 1 ? 1 : (int)tasks;
}

/* Where share number `task` of `count` items begins. */
static inline int64_t pq_share(int64_t count, int task, int tasks) {
    return count / tasks * task + count % tasks * task / tasks;
}
