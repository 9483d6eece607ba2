/* Multilinear lookup in a fastpitzer cube, as Python's open_table(...).lookup(...) does it. Needs netCDF-C. */
#ifndef FASTPITZER_TABLE_H
#define FASTPITZER_TABLE_H

#include <stddef.h>

/* A cell with no answer is NaN and an absent component is -inf, which these options assume away. */
#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "Compile the fastpitzer reader, and code that calls it, without -ffast-math, -Ofast or -ffinite-math-only."
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define FP_MAX_AXES 16

enum { FP_NOT_CONVERGED = 1, FP_INVALID_INPUT = 2, FP_OUTSIDE_RANGE = 4, FP_OUTSIDE_TABLE = 8 };

typedef struct {
    char name[257];
    size_t length;
    int logarithmic;
    double exponent; /* the power of the quantity that is interpolated along it; 0 stands for its logarithm */
    double *values; /* in kelvin, bar and mol/kg */
} fp_axis;

/* One quantity of a cube, in memory. */
typedef struct {
    int n_axes;
    fp_axis axes[FP_MAX_AXES];
    enum { FP_PLAIN, FP_AMOUNT, FP_LOG10 } kind;
    int is_difference; /* the total of H+, whose error is absolute */
    double *values;
    signed char *status;
} fp_table;

/* Read `variable`, such as "ln_gamma". `label` is its species, phase or the like, or NULL if it has none.
   Returns NULL, or the cause of the failure. Like netCDF itself, it is not thread-safe. */
const char *fp_open(fp_table *table, const char *path, const char *variable, const char *label);

/* `point` has a value for each axis. Returns the flags; with 1 or 2 among them, *value is NaN. Thread-safe. */
int fp_lookup(const fp_table *table, const double *point, double *value);

/* An estimate of that value's error, as Python's lookup(error=True) gives it: relative for molalities and totals.
   It is NaN where the value is. Thread-safe. */
double fp_error(const fp_table *table, const double *point);

void fp_close(fp_table *table);

#ifdef __cplusplus
}
#endif
#endif
