#include <stdio.h>
#include <stdlib.h>

#include "scale.h"

int main(void)
{
    int values[] = {3, 1, 2};
    qsort(values, 3, sizeof *values, [](const void *a, const void *b) {
        int left = *(const int *)a, right = *(const int *)b;
        return (left > right) - (left < right);
    });

    int scale = SCALE;
    auto scaled = [scale](int value) { return scale * value; };
    printf("%d %d %d\n", scaled(values[0]), scaled(values[1]), scaled(values[2]));
}
