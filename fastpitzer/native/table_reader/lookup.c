/* lookup CUBE VARIABLE [LABEL]: reads one point a line, and prints its value and flags. */
#include <stdio.h>

#include "fastpitzer_table.h"

int main(int count, char **arguments) {
    fp_table table;
    double point[FP_MAX_AXES], value;
    const char *failure = count < 3 ? "usage: lookup CUBE VARIABLE [LABEL]"
                                    : fp_open(&table, arguments[1], arguments[2], arguments[3]);
    if (failure) {
        fprintf(stderr, "%s\n", failure);
        return 2;
    }
    for (int a = 0; a < table.n_axes && scanf("%lf", &point[a]) == 1; a = (a + 1) % table.n_axes) {
        if (a + 1 < table.n_axes) continue;
        int flags = fp_lookup(&table, point, &value);
        printf("%.17g %d\n", value, flags);
    }
    fp_close(&table);
    return 0;
}
