// Sort, map and fold through type-generic lambdas. It is valid C++ too.
#include <stdio.h>

#define MAP [](auto *items, long count, auto f) { for (long i = 0; i < count; i++) items[i] = f(items[i]); }
#define FOLD [](auto *items, long count, auto total, auto f) { \
    for (long i = 0; i < count; i++) total = f(total, items[i]); \
    return total; }
#define SORT [](auto *items, long count, auto before) {                      \
    auto sift = [items, &before](long root, long end) {                      \
        for (long child; (child = 2 * root + 1) < end; root = child) {       \
            child += child + 1 < end && before(items[child], items[child + 1]); \
            if (!before(items[root], items[child])) break;                   \
            auto held = items[root]; items[root] = items[child]; items[child] = held; \
        }                                                                    \
    };                                                                       \
    for (long root = count / 2; root-- > 0;) sift(root, count);              \
    for (long end = count; --end > 0;) {                                     \
        auto top = items[0]; items[0] = items[end]; items[end] = top;        \
        sift(0, end);                                                        \
    } }

enum { COUNT = 20000 };
static unsigned numbers[COUNT];

int main(int argc, char **argv) {
    unsigned state = (unsigned)argc;
    unsigned long checksum = argv[0] == 0;
    for (unsigned round = 0; round < 100; round++) {
        unsigned mask = round * 2654435761u;
        MAP(numbers, COUNT, [&state](unsigned x) { return (state = state * 1664525u + 1013904223u) ^ x >> 7; });
        SORT(numbers, COUNT, [mask](unsigned a, unsigned b) { return (a ^ mask) < (b ^ mask); });
        for (unsigned pass = 0; pass < 20; pass++) {
            MAP(numbers, COUNT, [pass, mask](unsigned x) { return x * 3 + (pass ^ mask); });
            checksum = FOLD(numbers, COUNT, checksum, [pass](unsigned long total, unsigned x) { return total * 31 + (x >> pass); });
        }
    }
    printf("%lu\n", checksum);
}
