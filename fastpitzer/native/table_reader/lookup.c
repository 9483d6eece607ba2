/* lookup [--error] CUBE VARIABLE [LABEL]: reads one point a line, and prints its value, flags and perhaps its error. */
#include <stdio.h>
#include <string.h>

#include "fastpitzer_table.h"

int main(int count, char **arguments) {
    fp_table table;
    double point[FP_MAX_AXES], value;
    int with_error = count > 1 && !strcmp(arguments[1], "--error");
    count -= with_error, arguments += with_error;
    const char *failure = count < 3 ? "usage: lookup [--error] CUBE VARIABLE [LABEL]"
                                    : fp_open(&table, arguments[1], arguments[2], arguments[3]);
    if (failure) {
        fprintf(stderr, "%s\n", failure);
        return 2;
    }
    for (int a = 0; a < table.n_axes && scanf("%lf", &point[a]) == 1; a = (a + 1) % table.n_axes) {
        if (a + 1 < table.n_axes) continue;
        int flags = fp_lookup(&table, point, &value);
        if (with_error) printf("%.17g %d %.17g\n", value, flags, fp_error(&table, point));
        else printf("%.17g %d\n", value, flags);
    }
    fp_close(&table);
    return 0;
}
