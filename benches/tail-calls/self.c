// A function that tail-calls itself, or with LOOP the same as a loop.
#include <stdio.h>

static unsigned long churn(long left, unsigned long state) {
#ifdef LOOP
    for (; left != 0; left--)
        state = (state ^ state >> 7) + (unsigned long)left;
    return state;
#else
    return goto left == 0 ? state : churn(left - 1, (state ^ state >> 7) + (unsigned long)left);
#endif
}

int main(void) {
    volatile long rounds = 300000000;
    printf("%lu\n", churn(rounds, 1));
}
