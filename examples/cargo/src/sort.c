#include <stdlib.h>

#include "scale.h"

void sort_and_scale(int *values, size_t count)
{
    qsort(values, count, sizeof *values, [](const void *a, const void *b) {
        int left = *(const int *)a, right = *(const int *)b;
        return (left > right) - (left < right);
    });

    int scale = SCALE;
    auto scaled = [scale](int value) { return scale * value; };
    for (size_t i = 0; i < count; i++)
        values[i] = scaled(values[i]);
}
