/* Steps a reactor, and copies values in and out of its table. All the chemistry is in the kernels. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

enum { LANES = 8, FAILED = FASTPITZER_NOT_CONVERGED | FASTPITZER_INVALID_INPUT };

/* A kernel's first two arguments are room for its result, and for an exception, which none raises. */
typedef int64_t word;
HIDDEN int fastpitzer_kernel_begin_step(word *, word *, word mesh, word work, const double *table, word pitch,
                                        const double *dissolved, const double *seconds, word first, word stop);
HIDDEN int fastpitzer_kernel_solve_cells(word *, word *, word model, word work, word count);
HIDDEN int fastpitzer_kernel_integrate_cells(word *, word *, word model, word work, word count);
HIDDEN int fastpitzer_kernel_end_step(word *, word *, word mesh, double *table, word pitch, double *dissolved,
                                      word first, word stop);

static double *row_of(const fastpitzer_reactor *reactor, int64_t row) { return reactor->table + row * reactor->pitch; }

const fastpitzer_error *fastpitzer_reactor_error(const fastpitzer_reactor *reactor) {
    return reactor ? &reactor->error : NULL;
}

long fastpitzer_reactor_cells(const fastpitzer_reactor *reactor) { return reactor ? reactor->head.cells : 0; }
long fastpitzer_reactor_components(const fastpitzer_reactor *reactor) { return reactor ? reactor->root->n_components : 0; }
long fastpitzer_reactor_variables(const fastpitzer_reactor *reactor) { return reactor ? reactor->root->n_variables : 0; }
double fastpitzer_reactor_time(const fastpitzer_reactor *reactor) { return reactor ? reactor->head.time : NAN; }

const char *fastpitzer_reactor_component_name(const fastpitzer_reactor *reactor, long index) {
    return index >= 0 && index < fastpitzer_reactor_components(reactor) ? reactor->root->components[index].name : NULL;
}

const char *fastpitzer_reactor_variable_name(const fastpitzer_reactor *reactor, long index) {
    return index >= 0 && index < fastpitzer_reactor_variables(reactor) ? reactor->root->variables[index].name : NULL;
}

void fastpitzer_reactor_dissolved(const fastpitzer_reactor *reactor, double *out) {
    const long width = out ? fastpitzer_reactor_components(reactor) : 0;
    for (long j = 0; j < width; j++)
        for (long cell = 0; cell < reactor->head.cells; cell++)
            out[cell * width + j] = row_of(reactor, reactor->root->components[j].handed)[cell];
}

void fastpitzer_reactor_status(const fastpitzer_reactor *reactor, int *flags, int *causes) {
    for (long cell = 0; cell < fastpitzer_reactor_cells(reactor); cell++) {
        const int code = (int)row_of(reactor, reactor->root->codes)[cell];
        if (flags) flags[cell] = code % (int)reactor->root->per_failure;
        if (causes) causes[cell] = code / (int)reactor->root->per_failure;
    }
}

/* Solves the cells of one task, and returns where the next starts. The tasks are Python's, and so are the digits. */
static word run_task(const fastpitzer_reactor *reactor, const program *own, double *table, const double *dissolved,
                     double seconds, word first) {
    const word most = first + reactor->root->task_cells, stop = most < reactor->head.cells ? most : reactor->head.cells;
    word count, unused[2];
    fastpitzer_kernel_begin_step(&count, unused, own->mesh, own->work, table, reactor->pitch, dissolved, &seconds, first,
                                 stop);
    if (count)
        (reactor->root->has_kinetics ? fastpitzer_kernel_integrate_cells : fastpitzer_kernel_solve_cells)(
            unused, unused + 1, own->model, own->work, (count + LANES - 1) / LANES * LANES);
    return stop;
}

long fastpitzer_reactor_step(fastpitzer_reactor *reactor, double *dissolved, double seconds) {
    word failed = 0, count, unused;
    if (!reactor) return FASTPITZER_BAD_ARGUMENT;
    if (!dissolved || !(seconds >= 0 && seconds < INFINITY))
        return fastpitzer_fail(&reactor->error, FASTPITZER_BAD_ARGUMENT, "a step needs amounts, and seconds from 0 up");
    const program *own = &reactor->root->stepping;
    for (word first = 0, stop; first < reactor->head.cells; first = stop) {
        stop = run_task(reactor, own, reactor->table, dissolved, seconds, first);
        fastpitzer_kernel_end_step(&count, &unused, own->mesh, reactor->table, reactor->pitch, dissolved, first, stop);
        failed += count;
    }
    reactor->head.time += seconds;
    return failed;
}

static const variable *find(fastpitzer_reactor *reactor, const char *name, const double *values) {
    if (!reactor) return NULL;
    for (long k = 0; name && values && k < reactor->root->n_variables; k++)
        if (!strcmp(name, reactor->root->variables[k].name)) return reactor->root->variables + k;
    fastpitzer_fail(&reactor->error, FASTPITZER_BAD_ARGUMENT,
                    "there is no variable '%.200s', or no array for it; reactor.export takes the variables to give",
                    name ? name : "");
    return NULL;
}

int fastpitzer_reactor_get(fastpitzer_reactor *reactor, const char *name, double *out) {
    const variable *own = find(reactor, name, out);
    if (!own) return FASTPITZER_BAD_ARGUMENT;
    for (long cell = 0; cell < reactor->head.cells; cell++) {
        out[cell] = 0;
        for (const term *each = own->terms; each < own->terms + own->n_terms; each++)
            out[cell] += each->weight * row_of(reactor, each->row)[cell];
    }
    return FASTPITZER_OK;
}

int fastpitzer_reactor_set(fastpitzer_reactor *reactor, const char *name, const double *values) {
    const variable *own = find(reactor, name, values);
    if (!own) return FASTPITZER_BAD_ARGUMENT;
    if (!own->is_settable) return fastpitzer_fail(&reactor->error, FASTPITZER_BAD_ARGUMENT, "%.200s cannot be set", name);
    for (long cell = 0; cell < reactor->head.cells; cell++)
        if (!(values[cell] >= 0 && values[cell] < INFINITY))
            return fastpitzer_fail(&reactor->error, FASTPITZER_BAD_ARGUMENT,
                                   "%.200s is negative or not finite in cell %ld, counted from 0", name, cell);
    double *row = row_of(reactor, own->terms->row), *is_stale = row_of(reactor, reactor->root->is_stale);
    for (long cell = 0; cell < reactor->head.cells; cell++) {
        if (row[cell] != values[cell]) is_stale[cell] = 1;
        row[cell] = values[cell];
    }
    return FASTPITZER_OK;
}

/* The kernels work on a copy of the table, so that no state changes, and leave the derivatives in rows after it. */
int fastpitzer_reactor_jacobian(fastpitzer_reactor *reactor, double *out) {
    if (!reactor) return FASTPITZER_BAD_ARGUMENT;
    if (!out) return fastpitzer_fail(&reactor->error, FASTPITZER_BAD_ARGUMENT, "the Jacobian needs an array");
    const root *own = reactor->root;
    if (own->has_kinetics)
        return fastpitzer_fail(&reactor->error, FASTPITZER_UNSUPPORTED, "the Jacobian does not differentiate kinetics");
    const word cells = reactor->head.cells, width = own->n_components, size = width * width, pitch = reactor->pitch;
    double *table = calloc((size_t)((reactor->head.rows + size + 1 + width) * pitch), sizeof(double));
    if (!table) return fastpitzer_fail(&reactor->error, FASTPITZER_NO_MEMORY, "there is no memory for the Jacobian");
    double *derivatives = table + reactor->head.rows * pitch, *dissolved = derivatives + (size + 1) * pitch;
    memcpy(table, reactor->table, (size_t)(reactor->head.rows * pitch) * sizeof(double));
    for (word cell = 0; cell < cells; cell++) {
        table[own->is_stale * pitch + cell] = 1;
        for (word j = 0; j < width; j++) {
            const double amount = row_of(reactor, own->components[j].settled)[cell];
            dissolved[cell * width + j] = amount == 0 ? own->trace : amount;
        }
    }
    for (word first = 0; first < cells;) first = run_task(reactor, &own->differentiating, table, dissolved, 0, first);
    for (word cell = 0; cell < cells; cell++)
        for (word k = 0; k < size; k++)
            out[cell * size + k] = (int)row_of(reactor, own->codes)[cell] & FAILED ? NAN : derivatives[k * pitch + cell];
    free(table);
    return FASTPITZER_OK;
}
