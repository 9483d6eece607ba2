/* The layout of an exported reactor, which reactor/image.py writes. Every field is one word of 64 bits.

   A file is a header, the image, the cells' table by row, and the CRC-32 of all that. */
#ifndef FASTPITZER_INTERNAL_H
#define FASTPITZER_INTERNAL_H

#include <stdint.h>

#include "fastpitzer_reactor.h"

#define HIDDEN __attribute__((visibility("hidden")))
#define MAGIC "FPREACT1"
#define KERNELS "@KERNELS@"

typedef struct {
    char magic[8], kernels[64];
    int64_t image_bytes, rows, cells;
    double time;
} header;

/* It ends the image. Ahead of it are the indices of the words that point into the image, and then into the scratch. */
typedef struct {
    int64_t n_in_image, n_in_scratch, scratch_bytes, root;
} trailer;

typedef struct {
    int64_t mesh, model, work;
} program;

typedef struct {
    const char *name;
    int64_t handed, settled; /* rows of the table */
} component;

typedef struct {
    int64_t row;
    double weight;
} term;

typedef struct {
    const char *name;
    const term *terms;
    int64_t n_terms, is_settable;
} variable;

typedef struct {
    program stepping, differentiating;
    const component *components;
    int64_t n_components;
    const variable *variables;
    int64_t n_variables, has_kinetics, task_cells, is_stale, codes, per_failure;
    double trace;
} root;

struct fastpitzer_reactor {
    header head;
    int64_t *stored, *image; /* as in the file, and with addresses */
    void *scratch;
    const root *root;
    double *table;
    int64_t pitch; /* doubles from one row to the next */
    fastpitzer_error error;
};

HIDDEN int fastpitzer_fail(fastpitzer_error *error, int code, const char *format, ...);

#endif
