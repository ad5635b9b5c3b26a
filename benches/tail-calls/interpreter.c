// A stack machine that dispatches through function pointers, counting Collatz steps.
// By default it uses `return goto`; TRAMPOLINE, MUSTTAIL and PLAIN give the peers.
#include <stdio.h>

struct instruction;
#ifdef TRAMPOLINE
struct machine { const struct instruction *pc; long *top, *locals, result; };
typedef struct resume { struct resume (*op)(struct machine *); } Resume;
typedef Resume Op(struct machine *);
#define OP(name) static Resume name(struct machine *m)
#define STATE const struct instruction *pc = m->pc; long *top = m->top, *locals = m->locals; (void)pc, (void)locals
#define NEXT(at, stack) do { m->pc = (at); m->top = (stack); return (Resume){m->pc->op}; } while (0)
#define STOP(value) do { m->result = (value); return (Resume){0}; } while (0)
#else
typedef long Op(const struct instruction *, long *, long *);
#define OP(name) static long name(const struct instruction *pc, long *top, long *locals)
#define STATE (void)pc, (void)locals
#define STOP(value) return (value)
#ifdef MUSTTAIL
#define NEXT(at, stack) do { pc = (at); __attribute__((musttail)) return pc->op(pc, (stack), locals); } while (0)
#elif defined PLAIN
#define NEXT(at, stack) do { pc = (at); return pc->op(pc, (stack), locals); } while (0)
#else
#define NEXT(at, stack) do { pc = (at); return goto pc->op(pc, (stack), locals); } while (0)
#endif
#endif

struct instruction { Op *op; long operand; };

OP(push) { STATE; top[1] = pc->operand; NEXT(pc + 1, top + 1); }
OP(load) { STATE; top[1] = locals[pc->operand]; NEXT(pc + 1, top + 1); }
OP(store) { STATE; locals[pc->operand] = *top; NEXT(pc + 1, top - 1); }
OP(add) { STATE; top[-1] += *top; NEXT(pc + 1, top - 1); }
OP(multiply) { STATE; top[-1] *= *top; NEXT(pc + 1, top - 1); }
OP(mask) { STATE; top[-1] &= *top; NEXT(pc + 1, top - 1); }
OP(shift) { STATE; top[-1] >>= *top; NEXT(pc + 1, top - 1); }
OP(jump) { STATE; NEXT(pc + pc->operand, top); }
OP(jump_if_zero) { STATE; NEXT(pc + (*top ? 1 : pc->operand), top - 1); }
OP(halt) { STATE; STOP(*top); }

enum { START, N, STEPS };
static const struct instruction program[] = {
    /*  0 */ {load, START}, {jump_if_zero, 36}, {load, START}, {store, N},
    /*  4 */ {load, N}, {push, -1}, {add, 0}, {jump_if_zero, 25},
    /*  8 */ {load, STEPS}, {push, 1}, {add, 0}, {store, STEPS},
    /* 12 */ {load, N}, {push, 1}, {mask, 0}, {jump_if_zero, 8},
    /* 16 */ {load, N}, {push, 3}, {multiply, 0}, {push, 1}, {add, 0}, {store, N}, {jump, -18},
    /* 23 */ {load, N}, {push, 1}, {shift, 0}, {store, N}, {jump, -23},
    /* 28 */ {halt, 0}, {halt, 0}, {halt, 0}, {halt, 0},
    /* 32 */ {load, START}, {push, -1}, {add, 0}, {store, START}, {jump, -36},
    /* 37 */ {load, STEPS}, {halt, 0},
};

int main(void) {
    long stack[8] = {0}, locals[] = {60000, 0, 0};
    const struct instruction *volatile start = program;
#ifdef TRAMPOLINE
    struct machine m = {start, stack, locals, 0};
    for (Op *op = start->op; op;)
        op = op(&m).op;
    printf("%ld\n", m.result);
#else
    printf("%ld\n", start->op(start, stack, locals));
#endif
}
