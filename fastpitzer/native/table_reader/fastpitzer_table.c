#include "fastpitzer_table.h"

#include <math.h>
#include <netcdf.h>
#include <stdio.h>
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
    for (size_t k = 1; k < axis->length; k++)
        if (!((axis->values[k] - axis->values[k - 1]) * (axis->values[1] - axis->values[0]) > 0))
            return "an axis is not in order";
    return NULL;
}

static const char *read_exponent(int file, int variable, size_t column, size_t columns, fp_axis *axis) {
    char name[sizeof axis->name + 16];
    size_t count;
    snprintf(name, sizeof name, "exponent_along_%s", axis->name);
    if (nc_inq_attlen(file, variable, name, &count) != NC_NOERR || count != columns) return NULL;
    double *exponents = malloc(count * sizeof(double));
    if (!exponents) return "out of memory";
    if (nc_get_att_double(file, variable, name, exponents) == NC_NOERR) axis->exponent = exponents[column];
    free(exponents);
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
    if (!strcmp(name, "molality") || !strcmp(name, "total") || !strcmp(name, "element_total") ||
        !strcmp(name, "oxidation_state_total") || !strcmp(name, "sorbed") || !strcmp(name, "sorbed_amount") ||
        !strcmp(name, "kd"))
        table->kind = FP_AMOUNT;
    table->is_difference = !strcmp(name, "total") && label && !strcmp(label, "H+");
    if (!strcmp(name, "saturation_index")) table->kind = FP_LOG10;
    for (int a = 0; a < axes && label && table->kind != FP_PLAIN; a++) {
        TRY(nc_inq_dimlen(file, dimensions[axes], &size));
        if ((failure = read_exponent(file, variable, start[axes], size, &table->axes[a]))) return failure;
    }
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
        if (rising ? x >= nodes[middle] : x <= nodes[middle]) low = middle;
        else high = middle;
    }
    *node = low;
    if (low == high) *share = 0;
    else if (axis->logarithmic) *share = (log(x) - log(nodes[low])) / (log(nodes[high]) - log(nodes[low]));
    else *share = (x - nodes[low]) / (nodes[high] - nodes[low]);
    return 0;
}

typedef struct {
    const fp_table *table;
    size_t first, stride[FP_MAX_AXES]; /* of the cell's lowest corner, and from there along each axis */
    double share[FP_MAX_AXES], exponent[FP_MAX_AXES];
    int in_logs, flags;
} fp_cell;

/* Interpolates along the axes from `step` on. Steps go through them twice: for those with an exponent, then the rest. */
static double reduce(fp_cell *cell, int step, size_t corner) {
    const fp_table *table = cell->table;
    if (step == 2 * table->n_axes) {
        double value = table->values[corner];
        cell->flags |= table->status[corner];
        return !cell->in_logs ? value : table->kind == FP_AMOUNT ? log(value) : value * log(10.0);
    }
    int a = step % table->n_axes;
    double share = cell->share[a], exponent = cell->exponent[a];
    if ((exponent != 0) != (step < table->n_axes)) return reduce(cell, step + 1, corner);
    /* A corner without weight is not read, so that a failed neighbour does not spoil a value on a node. */
    if (share == 0 || share == 1) return reduce(cell, step + 1, corner + (share == 1) * cell->stride[a]);
    double low = reduce(cell, step + 1, corner), high = reduce(cell, step + 1, corner + cell->stride[a]);
    if (exponent == 0) return (1 - share) * low + share * high;
    double peak = fmax(fmax(low, high), -1e300);
    return peak + log((1 - share) * exp(exponent * (low - peak)) + share * exp(exponent * (high - peak))) / exponent;
}

int fp_lookup(const fp_table *table, const double *point, double *value) {
    fp_cell cell = {.table = table, .in_logs = table->kind != FP_PLAIN};
    size_t node = 0, stride = 1;
    *value = NAN;
    for (int a = table->n_axes - 1; a >= 0; stride *= table->axes[a--].length) {
        cell.flags |= locate(&table->axes[a], point[a], &node, &cell.share[a]);
        cell.first += node * (cell.stride[a] = stride);
        cell.exponent[a] = table->axes[a].exponent;
    }
    if (cell.flags) return cell.flags;
    double found = reduce(&cell, 0, cell.first);
    if (cell.in_logs && !isfinite(found)) { /* a corner is zero or negative, so the values themselves are taken */
        cell.in_logs = table->kind == FP_LOG10;
        for (int a = 0; a < table->n_axes; a++) cell.exponent[a] = cell.in_logs;
        found = reduce(&cell, 0, cell.first);
    }
    if (!(cell.flags & (FP_NOT_CONVERGED | FP_INVALID_INPUT)))
        *value = !cell.in_logs ? found : table->kind == FP_AMOUNT ? exp(found) : found / log(10.0);
    return cell.flags;
}

/* The estimate of the error. The manual's page on lookups explains its parts. */

#define SHARED 1.4
#define PARABOLA 1.2
#define TENT 1.1
#define JUMP 0.7
#define LONE_BEND 0.1
#define AT_AN_END 0.3
#define BEYOND_AN_END 6.0
#define AT_A_ROOT 3.0

typedef struct { /* one line of the grid */
    const fp_table *table;
    const fp_axis *axis;
    const double *values;
    size_t stride;
} fp_line;

static double width(const fp_axis *axis, size_t k) {
    return fabs(axis->logarithmic ? log(axis->values[k + 1]) - log(axis->values[k]) : axis->values[k + 1] - axis->values[k]);
}

static double scaled(const fp_line *line, size_t k) {
    double value = line->values[k * line->stride];
    return line->table->kind == FP_PLAIN ? value : line->table->kind == FP_AMOUNT ? log(value) : value * log(10.0);
}

/* How far an inner node lies from what its two neighbours predict */
static double miss(const fp_line *line, size_t k) {
    double low = scaled(line, k - 1), middle = scaled(line, k), high = scaled(line, k + 1), e = line->axis->exponent;
    double share = width(line->axis, k - 1) / (width(line->axis, k - 1) + width(line->axis, k));
    double predicted = (1 - share) * low + share * high, peak = fmax(fmax(low, high), -1e300);
    if (e != 0) predicted = peak + log((1 - share) * exp(e * (low - peak)) + share * exp(e * (high - peak))) / e;
    if (line->table->is_difference) {
        const double *own = line->values + k * line->stride;
        return *own - (isfinite(predicted) ? exp(predicted) : (1 - share) * *(own - line->stride) + share * own[line->stride]);
    }
    if (isinf(middle) && (isfinite(low) || isfinite(high))) return INFINITY;
    return middle == predicted ? 0 : (middle - predicted) / (line->table->kind == FP_LOG10 ? log(10.0) : 1);
}

static double curvature(const fp_line *line, size_t k) {
    return miss(line, k) / (width(line->axis, k - 1) * width(line->axis, k));
}

static double least(double first, double second) {
    return !(first * second > 0) ? 0 : fabs(first) < fabs(second) ? first : second;
}

/* Returns the bend at a node, and sets the size of the smooth curvature. An end takes those of its neighbour. */
static double bend(const fp_line *line, size_t k, double *size) {
    size_t last = line->axis->length - 2;
    double smooth = 0;
    k = k < 1 ? 1 : k > last ? last : k;
    if (last > 2) {
        double before = k > 1 ? curvature(line, k - 1) : SHARED * curvature(line, 3);
        double after = k < last ? curvature(line, k + 1) : SHARED * curvature(line, last - 2);
        smooth = least(curvature(line, k), SHARED * least(before, after));
    }
    *size = fabs(smooth);
    return (curvature(line, k) - smooth) * (width(line->axis, k - 1) + width(line->axis, k));
}

/* Raises the parabola, the tent's two slopes and the constant part to those of one interval of a line. */
static void add_edge(const fp_line *line, size_t k, double worst[4]) {
    double parts[4] = {0}, sizes[2], h = width(line->axis, k), low = line->values[k * line->stride];
    double high = line->values[(k + 1) * line->stride];
    if (isnan(low) && isnan(high)) return;
    if (line->axis->length == 2) {
        if (line->table->kind == FP_AMOUNT && !line->table->is_difference) low = log(low), high = log(high);
        parts[3] = low == high ? 0 : fabs(high - low);
    } else {
        double first = bend(line, k, &sizes[0]) * h, second = bend(line, k + 1, &sizes[1]) * h;
        parts[0] = PARABOLA * fmax(sizes[0], sizes[1]) * h * h;
        parts[1] = TENT * fabs(first) * (k == 0 ? BEYOND_AN_END : 1);
        parts[2] = TENT * fabs(second) * (k == line->axis->length - 2 ? BEYOND_AN_END : 1);
        parts[3] = JUMP * fabs(least(first, -second)) + LONE_BEND * fmax(fabs(first), fabs(second));
        if (k == 0 || k == line->axis->length - 2)
            parts[3] += AT_AN_END * fabs(first) + (line->axis->exponent > 0 ? AT_A_ROOT * fabs(miss(line, k ? k : 1)) : 0);
    }
    if (!isfinite(parts[0] + parts[1] + parts[2] + parts[3])) worst[3] = INFINITY;
    else for (int part = 0; part < 4; part++) worst[part] = fmax(worst[part], parts[part]);
}

double fp_error(const fp_table *table, const double *point) {
    size_t node[FP_MAX_AXES], stride[FP_MAX_AXES], cells = 1;
    double share[FP_MAX_AXES], smooth = 0, rough = 0, value;
    fp_lookup(table, point, &value);
    if (isnan(value)) return NAN;
    for (int a = table->n_axes - 1; a >= 0; cells *= table->axes[a--].length) {
        locate(&table->axes[a], point[a], &node[a], &share[a]);
        stride[a] = cells;
    }
    for (int a = 0; a < table->n_axes; a++) {
        double worst[4] = {0}, t = share[a];
        if (!(t * (1 - t) > 0)) continue;
        for (unsigned corner = 0; corner < 1u << table->n_axes; corner++) {
            fp_line line = {table, &table->axes[a], table->values, stride[a]};
            if (corner >> a & 1) continue;
            for (int b = 0; b < table->n_axes; b++)
                if (b != a) line.values += (node[b] + (corner >> b & 1 && table->axes[b].length > 1)) * stride[b];
            add_edge(&line, node[a], worst);
        }
        smooth += worst[0] * t * (1 - t);
        rough += pow(fmin(t * worst[1], (1 - t) * worst[2]) + worst[3], 2);
    }
    return table->kind == FP_AMOUNT && !table->is_difference ? expm1(smooth + sqrt(rough)) : smooth + sqrt(rough);
}
