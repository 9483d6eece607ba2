/* Making reactors: from a file or from another's cells, and writing them again. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define EXPORT_AGAIN "; write it again with reactor.export, from the fastpitzer that built this library"
#define MOST_DOUBLES ((int64_t)1 << 40)
enum { LANES = 8, ALIGNMENT = 64 };

int fastpitzer_fail(fastpitzer_error *error, int code, const char *format, ...) {
    va_list arguments;
    if (!error) return code;
    error->code = code;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return code;
}

/* A file, with the CRC-32 of what has gone through it. */
typedef struct {
    FILE *file;
    int is_writing, is_sound;
    uint32_t sum, table[256];
} stream;

static int open_stream(stream *own, const char *path, int is_writing) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t value = byte;
        for (int bit = 0; bit < 8; bit++) value = value >> 1 ^ (value & 1 ? 0xEDB88320u : 0);
        own->table[byte] = value;
    }
    own->file = fopen(path, is_writing ? "wb" : "rb");
    own->is_writing = is_writing;
    own->sum = 0xFFFFFFFFu;
    return own->is_sound = own->file != NULL;
}

static void pass(stream *own, void *data, size_t size) {
    if (!own->is_sound) return;
    own->is_sound = size == (own->is_writing ? fwrite(data, 1, size, own->file) : fread(data, 1, size, own->file));
    for (size_t k = 0; own->is_sound && k < size; k++)
        own->sum = own->sum >> 8 ^ own->table[(own->sum ^ ((unsigned char *)data)[k]) & 0xFF];
}

/* All that follows the header, in either direction. */
static int pass_body(stream *own, fastpitzer_reactor *reactor) {
    pass(own, reactor->stored, (size_t)reactor->head.image_bytes);
    for (int64_t row = 0; row < reactor->head.rows; row++)
        pass(own, reactor->table + row * reactor->pitch, (size_t)reactor->head.cells * sizeof(double));
    const int64_t expected = (uint32_t)~own->sum;
    int64_t sum = expected;
    pass(own, &sum, sizeof sum);
    return own->is_sound && sum == expected;
}

void fastpitzer_reactor_close(fastpitzer_reactor *reactor) {
    if (!reactor) return;
    free(reactor->stored);
    free(reactor->image);
    free(reactor->scratch);
    free(reactor->table);
    free(reactor);
}

static fastpitzer_reactor *without_memory(fastpitzer_reactor *reactor, fastpitzer_error *error) {
    fastpitzer_fail(error, FASTPITZER_NO_MEMORY, "there is not enough memory for the cells");
    fastpitzer_reactor_close(reactor);
    return NULL;
}

static fastpitzer_reactor *allocate(const header *head, fastpitzer_error *error) {
    fastpitzer_reactor *reactor = calloc(1, sizeof *reactor);
    if (!reactor || head->cells > MOST_DOUBLES / head->rows) return without_memory(reactor, error);
    reactor->head = *head;
    /* Rows an odd number of cache lines apart do not compete for the same sets. */
    reactor->pitch = ((head->cells + LANES - 1) / LANES | 1) * LANES;
    reactor->table = calloc((size_t)(head->rows * reactor->pitch), sizeof(double));
    reactor->stored = malloc((size_t)head->image_bytes);
    reactor->image = malloc((size_t)head->image_bytes);
    return reactor->table && reactor->stored && reactor->image ? reactor : without_memory(reactor, error);
}

/* Turns the offsets of the image into addresses. */
static fastpitzer_reactor *relocate(fastpitzer_reactor *reactor, fastpitzer_error *error) {
    const trailer *end = (const trailer *)(reactor->stored + reactor->head.image_bytes / 8) - 1;
    const int64_t *places = (const int64_t *)end - end->n_in_scratch - end->n_in_image;
    if (!(reactor->scratch = calloc((size_t)end->scratch_bytes + ALIGNMENT, 1))) return without_memory(reactor, error);
    const int64_t scratch = ((intptr_t)reactor->scratch + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    memcpy(reactor->image, reactor->stored, (size_t)reactor->head.image_bytes);
    for (int64_t k = 0; k < end->n_in_image + end->n_in_scratch; k++)
        reactor->image[places[k]] += k < end->n_in_image ? (intptr_t)reactor->image : scratch;
    reactor->root = (const root *)(reactor->image + end->root / 8);
    fastpitzer_fail(error, FASTPITZER_OK, "");
    return reactor;
}

/* The sizes in the header must add up to that of the file, before any memory is asked for. */
static int has_its_size(FILE *file, const header *head) {
    if (fseek(file, 0, SEEK_END)) return 0;
    const int64_t body = (int64_t)ftell(file) - (int64_t)sizeof *head - 8;
    if (fseek(file, sizeof *head, SEEK_SET) || head->rows < 1 || head->cells < 1) return 0;
    if (head->image_bytes < (int64_t)sizeof(trailer) || head->image_bytes % 8 || head->image_bytes > body) return 0;
    return head->cells <= MOST_DOUBLES / head->rows && body - head->image_bytes == 8 * head->rows * head->cells;
}

static fastpitzer_reactor *read_reactor(stream *own, const char *path, fastpitzer_error *error) {
    header head;
    fastpitzer_reactor *reactor = NULL;
    pass(own, &head, sizeof head);
    if (own->is_sound && !memcmp(head.magic, MAGIC, sizeof head.magic) && has_its_size(own->file, &head)) {
        if (!(reactor = allocate(&head, error))) return NULL;
        if (pass_body(own, reactor)) {
            if (!memcmp(head.kernels, KERNELS, sizeof head.kernels)) return relocate(reactor, error);
            fastpitzer_fail(error, FASTPITZER_OTHER_KERNELS, "%.300s was made for other kernels" EXPORT_AGAIN, path);
            fastpitzer_reactor_close(reactor);
            return NULL;
        }
    }
    fastpitzer_fail(error, FASTPITZER_DAMAGED, "%.300s is cut, damaged or no exported reactor" EXPORT_AGAIN, path);
    fastpitzer_reactor_close(reactor);
    return NULL;
}

fastpitzer_reactor *fastpitzer_reactor_load(const char *path, fastpitzer_error *error) {
    stream own;
    if (!path || !open_stream(&own, path, 0)) {
        fastpitzer_fail(error, FASTPITZER_FILE_ERROR, "%.300s cannot be opened", path ? path : "a null path");
        return NULL;
    }
    fastpitzer_reactor *reactor = read_reactor(&own, path, error);
    fclose(own.file);
    return reactor;
}

fastpitzer_reactor *fastpitzer_reactor_open(const char *path) { return fastpitzer_reactor_load(path, NULL); }

fastpitzer_reactor *fastpitzer_reactor_copy(const fastpitzer_reactor *source, long count, const long *cells,
                                            fastpitzer_error *error) {
    int is_valid = source && cells && count > 0;
    for (long k = 0; is_valid && k < count; k++) is_valid = cells[k] >= 0 && cells[k] < source->head.cells;
    if (!is_valid) {
        fastpitzer_fail(error, FASTPITZER_BAD_ARGUMENT, "a copy needs one or more cells, each of which the reactor has");
        return NULL;
    }
    header head = source->head;
    head.cells = count;
    fastpitzer_reactor *reactor = allocate(&head, error);
    if (!reactor) return NULL;
    memcpy(reactor->stored, source->stored, (size_t)head.image_bytes);
    for (int64_t row = 0; row < head.rows; row++)
        for (long k = 0; k < count; k++)
            reactor->table[row * reactor->pitch + k] = source->table[row * source->pitch + cells[k]];
    return relocate(reactor, error);
}

int fastpitzer_reactor_save(fastpitzer_reactor *reactor, const char *path) {
    stream own;
    char partial[4200]; /* an older restart stays whole until the new one is */
    if (!reactor) return FASTPITZER_BAD_ARGUMENT;
    if (!path || snprintf(partial, sizeof partial, "%s.partial", path) >= (int)sizeof partial)
        return fastpitzer_fail(&reactor->error, FASTPITZER_BAD_ARGUMENT, "the path is null or too long");
    if (open_stream(&own, partial, 1)) {
        pass(&own, &reactor->head, sizeof reactor->head);
        const int is_whole = pass_body(&own, reactor);
        if (!fclose(own.file) && is_whole && !rename(partial, path)) return FASTPITZER_OK;
        remove(partial);
    }
    return fastpitzer_fail(&reactor->error, FASTPITZER_FILE_ERROR, "%.300s cannot be written", path);
}
