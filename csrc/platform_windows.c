/* platform.h on Windows, with the system's own threads, so that no other library is needed. */
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <malloc.h>
#include <process.h>
#include <windows.h>

#include "platform.h"

/* The default is the program's, often 1 MB. This much is reserved, and committed only when used. */
#define STACK_BYTES (8 << 20)

static SRWLOCK lock = SRWLOCK_INIT;
static CONDITION_VARIABLE wake = CONDITION_VARIABLE_INIT;
static int workers;

void *pq_aligned_alloc(size_t bytes) { return _aligned_malloc(bytes ? bytes : 1, 64); }
void pq_aligned_free(void *memory) { _aligned_free(memory); }

double pq_seconds(void) {
    LARGE_INTEGER ticks, per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&per_second);
    return (double)ticks.QuadPart / (double)per_second.QuadPart;
}

static unsigned __stdcall enter(void *work) {
    ((void (*)(void))work)();
    return 0;
}

/* Ctrl-C arrives in a thread of its own here, so there are no signals to block. */
void pq_provide_workers(int count, void (*work)(void)) {
    for (; workers < count; workers++) {
        uintptr_t thread = _beginthreadex(NULL, STACK_BYTES, enter, (void *)work,
                                          STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
        if (!thread) return;
        CloseHandle((HANDLE)thread);
    }
}

void pq_after_fork(void (*forget)(void)) { (void)forget; }

void pq_yield(void) { SwitchToThread(); }
void pq_lock(void) { AcquireSRWLockExclusive(&lock); }
void pq_unlock(void) { ReleaseSRWLockExclusive(&lock); }
void pq_sleep(void) { SleepConditionVariableSRW(&wake, &lock, INFINITE, 0); }
void pq_wake_one(void) { WakeConditionVariable(&wake); }
#endif
