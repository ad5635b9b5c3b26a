// A stack machine in two units, whose `call` operation starts a chain of its own.
// With PLAIN it says `return`, and hopes for a jump.
struct instruction;
typedef long Op(const struct instruction *pc, long *top, long *locals);
struct instruction { Op *op; long operand; };

Op push, load, add, less, jump_if_zero, call, give;

#define OP(name) long name(const struct instruction *pc, long *top, long *locals)
#ifdef PLAIN
#define NEXT(at, stack) do { pc = (at); return pc->op(pc, (stack), locals); } while (0)
#else
#define NEXT(at, stack) do { pc = (at); return goto pc->op(pc, (stack), locals); } while (0)
#endif
