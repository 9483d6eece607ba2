#include "fastpitzer_table.h"

#include <math.h>
#include <netcdf.h>
#include <stdlib.h>
#include <string.h>

#define FORMAT_VERSION 1
#define ROUNDING 1e-13 /* relative; a converted unit may miss the last node by this much */
#define TRY(call) do { int code = (call); if (code != NC_NOERR) return nc_strerror(code); } while (0)

static const char *read_axis(int file, int dimension, fp_axis *axis) {
    int variable;
    size_t letters;
    char spacing[3];
    TRY(nc_inq_dim(file, dimension, axis->name, &axis->length));
    TRY(nc_inq_varid(file, axis->name, &variable));
    if (!(axis->values = malloc(axis->length * sizeof(double)))) return "out of memory";
    TRY(nc_get_var_double(file, variable, axis->values));
    axis->logarithmic = nc_inq_attlen(file, variable, "spacing", &letters) == NC_NOERR && letters == 3 &&
                        nc_get_att_text(file, variable, "spacing", spacing) == NC_NOERR && !memcmp(spacing, "log", 3);
    return NULL;
}

static const char *find_label(int file, int dimension, const char *label, size_t *index) {
    char name[NC_MAX_NAME + 1], *labels;
    int variable, rank, dimensions[2], found = 0;
    size_t count, width;
    TRY(nc_inq_dim(file, dimension, name, &count));
    TRY(nc_inq_varid(file, name, &variable));
    TRY(nc_inq_varndims(file, variable, &rank));
    if (rank != 2) return "the labels are not a character array";
    TRY(nc_inq_vardimid(file, variable, dimensions));
    TRY(nc_inq_dimlen(file, dimensions[1], &width));
    if (!(labels = malloc(count * width))) return "out of memory";
    if (strlen(label) <= width && nc_get_var_text(file, variable, labels) == NC_NOERR)
        for (size_t k = 0; k < count && !found; k++)
            if ((found = !strncmp(labels + k * width, label, width))) *index = k;
    free(labels);
    return found ? NULL : "the cube has no such species, phase or other label";
}

static const char *read_table(fp_table *table, int file, const char *name, const char *label) {
    int version, status, variable, axes, rank, dimensions[FP_MAX_AXES + 1], expected[FP_MAX_AXES];
    size_t start[FP_MAX_AXES + 1] = {0}, count[FP_MAX_AXES + 1], cells = 1, size;
    const char *failure;
    if (nc_inq_attlen(file, NC_GLOBAL, "format_version", &size) || size != 1 || nc_inq_varid(file, "status", &status))
        return "not a finished fastpitzer cube";
    TRY(nc_get_att_int(file, NC_GLOBAL, "format_version", &version));
    if (version > FORMAT_VERSION) return "the cube's format is newer than this reader";
    TRY(nc_inq_varid(file, name, &variable));
    TRY(nc_inq_varndims(file, status, &axes));
    TRY(nc_inq_varndims(file, variable, &rank));
    if (axes > FP_MAX_AXES) return "too many axes";
    if (rank != axes + (label != NULL)) return label ? "the variable takes no label" : "the variable needs a label";
    TRY(nc_inq_vardimid(file, variable, dimensions));
    TRY(nc_inq_vardimid(file, status, expected));
    if (memcmp(dimensions, expected, axes * sizeof(int))) return "the variable's dimensions were reordered";
    table->n_axes = axes;
    for (int a = 0; a < axes; a++) {
        if ((failure = read_axis(file, dimensions[a], &table->axes[a]))) return failure;
        cells *= count[a] = table->axes[a].length;
    }
    count[axes] = 1;
    if (label && (failure = find_label(file, dimensions[axes], label, &start[axes]))) return failure;
    table->values = malloc(cells * sizeof(double));
    table->status = malloc(cells);
    if (!table->values || !table->status) return "out of memory";
    TRY(nc_get_vara_double(file, variable, start, count, table->values));
    TRY(nc_get_vara_schar(file, status, start, count, table->status));
    table->in_logs = !strcmp(name, "molality") || !strcmp(name, "total");
    return NULL;
}

const char *fp_open(fp_table *table, const char *path, const char *variable, const char *label) {
    int file;
    memset(table, 0, sizeof *table);
    TRY(nc_open(path, NC_NOWRITE, &file));
    const char *failure = read_table(table, file, variable, label);
    nc_close(file);
    if (failure) fp_close(table);
    return failure;
}

void fp_close(fp_table *table) {
    for (int a = 0; a < table->n_axes; a++) free(table->axes[a].values);
    free(table->values);
    free(table->status);
    memset(table, 0, sizeof *table);
}

/* The first node of the interval that holds x, and the weight of the second. Returns the flags. */
static int locate(const fp_axis *axis, double x, size_t *node, double *share) {
    const double *nodes = axis->values;
    size_t low = 0, high = axis->length - 1;
    double least = fmin(nodes[low], nodes[high]), most = fmax(nodes[low], nodes[high]);
    int rising = nodes[high] > nodes[low];
    if (isnan(x)) return FP_INVALID_INPUT;
    if (x < least - ROUNDING * fabs(least) || x > most + ROUNDING * fabs(most))
        return FP_OUTSIDE_TABLE | FP_INVALID_INPUT;
    x = fmin(fmax(x, least), most);
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if ((x >= nodes[middle]) == rising) low = middle;
        else high = middle;
    }
    *node = low;
    if (low == high) *share = 0;
    else if (axis->logarithmic) *share = (log(x) - log(nodes[low])) / (log(nodes[high]) - log(nodes[low]));
    else *share = (x - nodes[low]) / (nodes[high] - nodes[low]);
    return 0;
}

int fp_lookup(const fp_table *table, const double *point, double *value) {
    size_t node[FP_MAX_AXES];
    double share[FP_MAX_AXES], sum = 0, log_sum = 0;
    int flags = 0;
    *value = NAN;
    for (int a = 0; a < table->n_axes; a++) flags |= locate(&table->axes[a], point[a], &node[a], &share[a]);
    if (flags) return flags;
    for (long corner = 0; corner < 1L << table->n_axes; corner++) {
        size_t cell = 0;
        double weight = 1;
        for (int a = 0; a < table->n_axes; a++) {
            int upper = corner >> a & 1;
            weight *= upper ? share[a] : 1 - share[a];
            cell = cell * table->axes[a].length + node[a] + upper;
        }
        if (weight == 0) continue; /* so that a failed neighbour does not spoil a value on a node */
        flags |= table->status[cell];
        sum += weight * table->values[cell];
        if (table->in_logs) log_sum += weight * log(table->values[cell]);
    }
    if (!(flags & (FP_NOT_CONVERGED | FP_INVALID_INPUT)))
        *value = table->in_logs && isfinite(log_sum) ? exp(log_sum) : sum;
    return flags;
}
