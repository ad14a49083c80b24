/* The compiled loop exists once per instruction set, and path/all.h is its one source. */
#pragma once
#include "api/path.h"

typedef struct {
    __typeof__(pq_path_new) *create;
    __typeof__(pq_path_free) *destroy;
    __typeof__(pq_path_solve) *solve;
    __typeof__(pq_descend_data) *descend_data;
} pq_path_loop;

extern const pq_path_loop pq_portable_loop, pq_avx2_loop;
