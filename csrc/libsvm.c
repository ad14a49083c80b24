/* A line is:  [label] [qid:N] index:value ... [# comment]
 * Every scan stops at a line end, and the text ends in one, so only the line loop checks bounds. */
#include "api/libsvm.h"

#include "libsvm_number.h"

enum { BLANK = 1, ROW_END = 2 };

static const unsigned char kinds[256] = {
    [' '] = BLANK,    ['\t'] = BLANK,   ['\v'] = BLANK, ['\f'] = BLANK,
    ['\n'] = ROW_END, ['\r'] = ROW_END, ['#'] = ROW_END,
};

static inline int kind(char c) { return kinds[(unsigned char)c]; }

static inline const char *skip_blanks(const char *p) {
    while (kind(*p) == BLANK) p++;
    return p;
}

/* Joining files with cat leaves byte-order marks at the start of any line. */
static inline const char *skip_byte_order_mark(const char *p) {
    return p[0] == '\xef' && p[1] == '\xbb' && p[2] == '\xbf' ? p + 3 : p;
}

static inline int is_pair(const char *p) {
    while (!kind(*p) && *p != ':') p++;
    return *p == ':';
}

static inline const char *skip_query_id(const char *p) {
    const char *digits = skip_word(p, "qid");
    if (!digits || *digits++ != ':') return p;
    digits += *digits == '-';
    const char *end = digits;
    while (is_digit(*end)) end++;
    return end > digits && kind(*end) ? skip_blanks(end) : p;
}

/* Each of the next two leaves *cursor after what it read, or on the word at fault. */
static inline int parse_label(pq_libsvm *out, const char **cursor) {
    int labelled = !is_pair(*cursor);
    double label = NAN;
    const char *end = labelled ? parse_number(*cursor, &label) : *cursor;
    if (labelled && (!end || !kind(*end))) return PQ_LIBSVM_BAD_LABEL;
    if (isinf(label)) return PQ_LIBSVM_INFINITE;
    if (out->rows == 0) out->labelled = labelled;
    if (labelled != out->labelled) return PQ_LIBSVM_MIXED_LABELS;
    out->labels[out->rows] = label;
    *cursor = skip_query_id(skip_blanks(end));
    return PQ_LIBSVM_OK;
}

static inline int parse_pairs(pq_libsvm *out, const char **cursor) {
    int32_t *indices = out->indices;
    double *values = out->values;
    int64_t entries = out->entries, previous = -1;
    int unsorted = 0;
    const char *p = *cursor;
    while (kind(*p) != ROW_END) {
        *cursor = p;
        if (!is_digit(*p)) return PQ_LIBSVM_BAD_PAIR;
        int64_t index = *p++ - '0';
        while (is_digit(*p)) {
            index = index * 10 + (*p++ - '0');
            if (index >= INT32_MAX) return is_pair(p) ? PQ_LIBSVM_HUGE_INDEX : PQ_LIBSVM_BAD_PAIR;
        }
        if (*p++ != ':') return PQ_LIBSVM_BAD_PAIR;
        double value;
        if (is_digit(p[0]) && p[1] == ' ') { /* most sparse data is all ones */
            value = *p - '0';
            p += 2;
        } else {
            p = parse_number(p, &value);
            if (!p || !kind(*p)) return PQ_LIBSVM_BAD_VALUE;
            if (isinf(value)) return PQ_LIBSVM_INFINITE;
        }
        unsorted |= index <= previous;
        previous = index;
        indices[entries] = (int32_t)index;
        values[entries++] = value;
        p = skip_blanks(p);
    }
    out->entries = entries;
    out->unsorted |= unsorted;
    *cursor = p;
    return PQ_LIBSVM_OK;
}

int pq_libsvm_parse(pq_libsvm *out, const char *text, int64_t size) {
    const char *end = text + size;
    for (const char *p = text; p < end; out->line++) {
        p = skip_blanks(skip_byte_order_mark(p));
        if (kind(*p) != ROW_END) {
            int error = parse_label(out, &p);
            if (!error) error = parse_pairs(out, &p);
            if (error) {
                out->error_at = p - text;
                return error;
            }
            out->lines[out->rows] = out->line + 1;
            out->ends[out->rows++] = out->entries;
        }
        while (*p != '\n' && *p != '\r') p++;
        p += p[0] == '\r' && p + 1 < end && p[1] == '\n' ? 2 : 1;
    }
    return PQ_LIBSVM_OK;
}
