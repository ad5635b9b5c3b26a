#include <stdio.h>
#include "machine.h"

OP(jump_if_zero) { NEXT(pc + (*top ? 1 : pc->operand), top - 1); }
OP(give) { (void)pc, (void)locals; return *top; }
OP(call) {
    const struct instruction *callee = pc + pc->operand;
    *top = callee->op(callee, top, top);
    NEXT(pc + 1, top);
}

// Recursive Fibonacci: its chains have 6 or 14 operations.
static const struct instruction fibonacci[] = {
    /*  0 */ {load, 0}, {push, 2}, {less, 0}, {jump_if_zero, 3}, {load, 0}, {give, 0},
    /*  6 */ {load, 0}, {push, -1}, {add, 0}, {call, -9},
    /* 10 */ {load, 0}, {push, -2}, {add, 0}, {call, -13},
    /* 14 */ {add, 0}, {give, 0},
};

int main(void) {
    long stack[256] = {34};
    const struct instruction *volatile start = fibonacci;
    printf("%ld\n", start->op(start, stack, stack));
}
