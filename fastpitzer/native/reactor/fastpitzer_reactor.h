/* The chemistry of a transport run, from a file that Python's reactor.export wrote.

   Units are mol per kg of initial water, kelvin, bar and seconds. Nothing here prints, exits or keeps global state, so
   each thread may step a reactor of its own. One reactor must not be used by two threads at once. */
#ifndef FASTPITZER_REACTOR_H
#define FASTPITZER_REACTOR_H

#ifdef __cplusplus
extern "C" {
#endif

typedef struct fastpitzer_reactor fastpitzer_reactor;

/* A function that can fail returns one of these, and has then changed nothing. */
enum {
    FASTPITZER_OK = 0,
    FASTPITZER_BAD_ARGUMENT = -1,
    FASTPITZER_NO_MEMORY = -2,
    FASTPITZER_FILE_ERROR = -3,
    FASTPITZER_DAMAGED = -4,
    FASTPITZER_OTHER_KERNELS = -5,
    FASTPITZER_UNSUPPORTED = -6
};

/* The flags of a cell's status. With either of the first two it has failed, and has kept its state. */
enum { FASTPITZER_NOT_CONVERGED = 1, FASTPITZER_INVALID_INPUT = 2, FASTPITZER_OUTSIDE_RANGE = 4 };

typedef struct {
    int code;
    char message[508];
} fastpitzer_error;

/* Each returns NULL on failure. `error`, which may be NULL, then says why. */
fastpitzer_reactor *fastpitzer_reactor_open(const char *path);
fastpitzer_reactor *fastpitzer_reactor_load(const char *path, fastpitzer_error *error);
/* A new reactor, whose cell k is a copy of cell cells[k], counted from 0. */
fastpitzer_reactor *fastpitzer_reactor_copy(const fastpitzer_reactor *, long count, const long *cells,
                                            fastpitzer_error *error);
void fastpitzer_reactor_close(fastpitzer_reactor *);

/* Why the reactor's last call that failed did so. */
const fastpitzer_error *fastpitzer_reactor_error(const fastpitzer_reactor *);

long fastpitzer_reactor_cells(const fastpitzer_reactor *);
long fastpitzer_reactor_components(const fastpitzer_reactor *);
long fastpitzer_reactor_variables(const fastpitzer_reactor *);
double fastpitzer_reactor_time(const fastpitzer_reactor *);
/* Counted from 0; NULL beyond the last. A name lives as long as its reactor. */
const char *fastpitzer_reactor_component_name(const fastpitzer_reactor *, long index);
const char *fastpitzer_reactor_variable_name(const fastpitzer_reactor *, long index);

/* By cell, and then by component. */
void fastpitzer_reactor_dissolved(const fastpitzer_reactor *, double *out);

/* Reacts what transport has left, in place. Returns the number of cells that failed, or a negative code. */
long fastpitzer_reactor_step(fastpitzer_reactor *, double *dissolved, double seconds);

/* By cell. `causes` is a cube's `failure`. Either may be NULL. */
void fastpitzer_reactor_status(const fastpitzer_reactor *, int *flags, int *causes);

/* One value for each cell, by a name such as "pH" or "phase_amount(Gypsum)". What may be set is "temperature",
   "pressure", the amount of a reactant, and with kinetics "time". It acts in the next step. */
int fastpitzer_reactor_get(fastpitzer_reactor *, const char *name, double *out);
int fastpitzer_reactor_set(fastpitzer_reactor *, const char *name, const double *values);

/* By cell, i and j: d dissolved[i] after a step / d dissolved[j] before it. Kinetics is not supported. */
int fastpitzer_reactor_jacobian(fastpitzer_reactor *, double *out);

/* A restart, which opens as the exported file does and continues to the same digits. */
int fastpitzer_reactor_save(fastpitzer_reactor *, const char *path);

#ifdef __cplusplus
}
#endif
#endif
