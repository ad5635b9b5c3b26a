#include "machine.h"

OP(push) { top[1] = pc->operand; NEXT(pc + 1, top + 1); }
OP(load) { top[1] = locals[pc->operand]; NEXT(pc + 1, top + 1); }
OP(add) { top[-1] += *top; NEXT(pc + 1, top - 1); }
OP(less) { top[-1] = top[-1] < *top; NEXT(pc + 1, top - 1); }
