/* The portability layer, the thread pool, and the parser, which leans on the C library. */
#include "api/libsvm.h"
#include "check.h"
#include "pool.h"

#define MEETING 4

static void count_task(void *runs, int task, int tasks) { ((int *)runs)[task] += tasks; }

static void nested_task(void *runs, int task, int tasks) {
    (void)tasks;
    pq_parallel(count_task, (int *)runs + 2 * task, 2);
}

typedef struct {
    pq_atomic arrived, met;
} meeting;

/* Each waits for all the others, which only as many threads can bring about. */
static void meet_task(void *context, int task, int tasks) {
    meeting *m = context;
    (void)task;
    pq_add(&m->arrived, 1);
    for (double end = pq_seconds() + 30; pq_load(&m->arrived) < tasks && pq_seconds() < end;) pq_yield();
    pq_add(&m->met, pq_load(&m->arrived) == tasks);
}

void check_platform(void) {
    for (size_t bytes = 0; bytes < 300; bytes += 37) {
        char *memory = pq_aligned_alloc(bytes);
        EXPECT(memory && (uintptr_t)memory % 64 == 0);
        memset(memory, 1, bytes);
        pq_aligned_free(memory);
    }
    for (int round = 0; round < 3; round++) {
        meeting m = {{0}, {0}};
        pq_parallel(meet_task, &m, MEETING);
        EXPECT(pq_load(&m.met) == MEETING);
        /* Long enough for the workers to fall asleep, so that the next round must wake them. */
        int forward = 1;
        for (double last = pq_seconds(), end = last + 0.05, now; last < end; last = now)
            forward &= (now = pq_seconds()) >= last, pq_yield();
        EXPECT(forward);
    }
    int runs[2 * MEETING] = {0};
    for (int round = 0; round < 500; round++) pq_parallel(count_task, runs, MEETING);
    pq_parallel(nested_task, runs, MEETING);
    for (int t = 0; t < 2 * MEETING; t++) EXPECT(runs[t] == (t < MEETING ? 500 * MEETING : 0) + 2);
}

/* The compiler's reading of each number is the reference, since C libraries differ. */
#define NUMBERS(_)                                                                               \
    _(0.1) _(-2.5e-3) _(1e22) _(1e23) _(9007199254740993.0) _(0.30000000000000004)               \
    _(1.2345678901234567e-9) _(12345678901234567e10) _(1.7976931348623157e308) _(4.9e-324)       \
    _(2.2250738585072011e-308) _(3.14159265358979323846264338327950288)
#define AS_LINE(number) "-1 7:" #number " 2147483646:1\r\n"
#define AS_VALUE(number) number,

void check_parser(void) {
    static const char text[] = NUMBERS(AS_LINE);
    static const double values[] = {NUMBERS(AS_VALUE)};
    int64_t size = sizeof text - 1, rows = sizeof values / sizeof *values;
    pq_libsvm out = {.labels = NEW(double, size), .lines = NEW(int64_t, size), .ends = NEW(int64_t, size),
                     .indices = NEW(int32_t, size), .values = NEW(double, size)};
    EXPECT(pq_libsvm_parse(&out, text, size) == PQ_LIBSVM_OK && out.rows == rows);
    for (int64_t i = 0; i < rows; i++) {
        EXPECT(out.labels[i] == -1 && out.lines[i] == i + 1 && out.ends[i] == 2 * i + 2);
        EXPECT(out.values[2 * i] == values[i] && out.indices[2 * i + 1] == 2147483646);
    }
    EXPECT(pq_libsvm_parse(&out, "1 4294967297:1\n", 15) == PQ_LIBSVM_HUGE_INDEX);
}
