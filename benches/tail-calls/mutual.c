// Two functions that tail-call each other, or with LOOP the same as a loop.
#include <stdio.h>

#ifdef LOOP
static unsigned long stir(long left, unsigned long state) {
    for (;;) {
        if (left == 0)
            return state;
        state += (unsigned long)left--;
        if (left == 0)
            return ~state;
        state ^= state >> 7;
        left--;
    }
}
#else
static unsigned long shake(long left, unsigned long state);
static unsigned long stir(long left, unsigned long state) {
    return goto left == 0 ? state : shake(left - 1, state + (unsigned long)left);
}
static unsigned long shake(long left, unsigned long state) {
    if (left == 0)
        return ~state;
    return goto stir(left - 1, state ^ state >> 7);
}
#endif

int main(void) {
    volatile long rounds = 600000000;
    printf("%lu\n", stir(rounds, 1));
}
