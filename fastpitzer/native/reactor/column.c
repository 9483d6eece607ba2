/* A column that is flushed: column FILE. The file's first cell is the inflow, and its last is the rock.
   It prints what is dissolved at the end, with a line for each cell. */
#include <fastpitzer_reactor.h>
#include <stdio.h>
#include <stdlib.h>

enum { CELLS = 40, STEPS = 30 };
static const double SECONDS = 600, COURANT = 0.5;

int main(int count, char **arguments) {
    fastpitzer_error error;
    fastpitzer_reactor *kinds = fastpitzer_reactor_load(count == 2 ? arguments[1] : NULL, &error);
    long cells[CELLS] = {0};
    for (int cell = 1; cell < CELLS; cell++) cells[cell] = fastpitzer_reactor_cells(kinds) - 1;
    fastpitzer_reactor *column = kinds ? fastpitzer_reactor_copy(kinds, CELLS, cells, &error) : NULL;
    fastpitzer_reactor_close(kinds);
    if (!column) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }

    const long width = fastpitzer_reactor_components(column);
    double *dissolved = malloc(CELLS * width * sizeof *dissolved);
    long failed = 0;
    fastpitzer_reactor_dissolved(column, dissolved);
    for (int step = 0; step < STEPS && !failed; step++) {
        for (long k = CELLS * width - 1; k >= width; k--)
            dissolved[k] = (1 - COURANT) * dissolved[k] + COURANT * dissolved[k - width];
        failed = fastpitzer_reactor_step(column, dissolved, SECONDS);
    }

    for (long j = 0; j < width; j++) printf("%s ", fastpitzer_reactor_component_name(column, j));
    for (long k = 0; !failed && k < CELLS * width; k++) printf("%c%.17g", k % width ? ' ' : '\n', dissolved[k]);
    puts(failed ? "\nsome cells failed" : "");
    free(dissolved);
    fastpitzer_reactor_close(column);
    return failed != 0;
}
