/* platform.h on Linux and macOS. */
#ifndef _WIN32
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "platform.h"

/* macOS gives a thread 512 kB and musl 128 kB. Pages that are never touched cost nothing. */
#define STACK_BYTES (8 << 20)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t wake = PTHREAD_COND_INITIALIZER;
static pthread_t threads[PQ_MAX_THREADS];
static int workers;
static int avoided_core = -1;

/* Not aligned_alloc, which on macOS refuses a size that is no multiple of the alignment. */
void *pq_aligned_alloc(size_t bytes) {
    void *memory;
    return posix_memalign(&memory, 64, bytes ? bytes : 1) ? NULL : memory;
}

void pq_aligned_free(void *memory) { free(memory); }

double pq_seconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void *enter(void *work) {
    ((void (*)(void))work)();
    return NULL;
}

/* Workers block signals, so that Ctrl-C reaches Python. */
static void start_workers(int count, void (*work)(void)) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    while (workers < count && !pthread_create(&threads[workers], &attributes, enter, (void *)work))
        pthread_detach(threads[workers++]);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    pthread_attr_destroy(&attributes);
    avoided_core = -1;
}

/* A scheduler may wake a worker on the caller's core and leave it there, where its spinning
 * halves the caller's speed. So workers get the cores that the caller may use, less that one. */
static void make_room(void) {
#ifdef __linux__
    int core = sched_getcpu();
    cpu_set_t cores;
    if (core == avoided_core || core < 0 || sched_getaffinity(0, sizeof cores, &cores)) return;
    if (CPU_COUNT(&cores) > 1) CPU_CLR(core, &cores);
    for (int w = 0; w < workers; w++) pthread_setaffinity_np(threads[w], sizeof cores, &cores);
    avoided_core = core;
#endif
}

void pq_provide_workers(int count, void (*work)(void)) {
    if (workers < count) start_workers(count, work);
    make_room();
}

static void forget_workers(void) {
    workers = 0;
    pthread_mutex_init(&lock, NULL);
    pthread_cond_init(&wake, NULL);
}

void pq_after_fork(void (*forget)(void)) {
    pthread_atfork(NULL, NULL, forget_workers);
    pthread_atfork(NULL, NULL, forget);
}

void pq_yield(void) { sched_yield(); }
void pq_lock(void) { pthread_mutex_lock(&lock); }
void pq_unlock(void) { pthread_mutex_unlock(&lock); }
void pq_sleep(void) { pthread_cond_wait(&wake, &lock); }
void pq_wake_one(void) { pthread_cond_signal(&wake); }
#endif
