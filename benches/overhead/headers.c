// A few lambdas behind many headers.
#include <assert.h>
#include <complex.h>
#include <ctype.h>
#include <errno.h>
#include <fenv.h>
#include <float.h>
#include <immintrin.h>
#include <inttypes.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>
#include <time.h>
#include <uchar.h>
#include <wchar.h>
#include <wctype.h>

int main(int argc, char **argv) {
    qsort(argv, (size_t)argc, sizeof *argv, [](const void *l, const void *r) {
        return strcmp(*(char *const *)l, *(char *const *)r);
    });
    __m128i bias = _mm_set1_epi32(argc);
    auto biased = [bias](int x) { return _mm_cvtsi128_si32(_mm_add_epi32(bias, _mm_set1_epi32(x))); };
    printf("%d %f\n", biased(1), [&] { return sqrt(argc); }());
}
