/* libFuzzer harness for the LIBSVM parser. From the project's root:
 *
 *   clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Icsrc \
 *       tests/native/fuzz_libsvm.c csrc/libsvm.c -lm -o fuzz_libsvm
 *   ./fuzz_libsvm -max_total_time=600 -max_len=2048
 *
 * Each buffer has exactly the size that the header asks for, so ASan sees any overrun. Accepted
 * text is read again with strtok and strtod, and must give the same rows, bit for bit.
 */
#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "api/libsvm.h"

static void check_number(const char *word, double value) {
    char *end;
    double expected = strtod(word, &end);
    assert(end > word && *end == 0 && !isinf(value));
    assert(isnan(expected) ? isnan(value) : memcmp(&expected, &value, sizeof value) == 0);
}

static void check_rows(const pq_libsvm *out, char *text, size_t size) {
    int64_t row = 0, entry = 0, line = 0;
    int unsorted = 0;
    for (size_t start = 0, end; start < size; start = end + 1) {
        for (end = start; text[end] != '\n' && text[end] != '\r';) end++;
        int two_byte_end = text[end] == '\r' && end + 1 < size && text[end + 1] == '\n';
        text[end] = 0;
        end += two_byte_end;
        line++;
        char *rest = text + start;
        if (strncmp(rest, "\xef\xbb\xbf", 3) == 0) rest += 3;
        rest[strcspn(rest, "#")] = 0;
        char *word = strtok(rest, " \t\v\f");
        if (!word) continue;
        assert(row < out->rows && out->lines[row] == line);
        assert(out->labelled == !strchr(word, ':'));
        if (out->labelled) {
            check_number(word, out->labels[row]);
            word = strtok(NULL, " \t\v\f");
        }
        if (word && strncasecmp(word, "qid:", 4) == 0) word = strtok(NULL, " \t\v\f");
        for (long long previous = -1; word; word = strtok(NULL, " \t\v\f"), entry++) {
            char *colon;
            long long index = strtoll(word, &colon, 10);
            assert(entry < out->entries && *colon == ':' && index == out->indices[entry]);
            check_number(colon + 1, out->values[entry]);
            unsorted |= index <= previous;
            previous = index;
        }
        assert(out->ends[row++] == entry);
    }
    assert(row == out->rows && entry == out->entries);
    assert(line == out->line && unsorted == out->unsorted);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t length) {
    size_t size = length + 1;
    char *text = malloc(size);
    memcpy(text, data, length);
    text[length] = length % 2 ? '\n' : '\r';
    pq_libsvm out = {
        .labels = malloc(size / 2 * sizeof(double)),
        .lines = malloc(size / 2 * sizeof(int64_t)),
        .ends = malloc(size / 2 * sizeof(int64_t)),
        .indices = malloc(size / 4 * sizeof(int32_t)),
        .values = malloc(size / 4 * sizeof(double)),
    };
    if (pq_libsvm_parse(&out, text, (int64_t)size) == PQ_LIBSVM_OK) check_rows(&out, text, size);
    else assert(out.error_at >= 0 && out.error_at < (int64_t)size);
    free(out.labels), free(out.lines), free(out.ends), free(out.indices), free(out.values);
    free(text);
    return 0;
}
