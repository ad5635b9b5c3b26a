//! Compiles expressions.

use plainc_syntax::{TokenKind, with_stack};

use super::{Compiled, Compiler, Local, ObjectRef, WIDEST, address};
use crate::eval::code::{CLOSURE, Call, Callee, FIRST_ARGUMENT, Op, RESULT, Register, SlowOp};
use crate::eval::memory::Denied;
use crate::eval::{Base, Fault};
use crate::hir::{BinaryOp, Builtin, ExprId, ExprKind, UnaryOp};
use crate::types::{Quals, Type};
use crate::{FunctionId, SymbolKind};

impl Compiler<'_, '_> {
    pub fn value(&mut self, id: ExprId) -> Register {
        if let Some(early) = self.evaluated.remove(&id) {
            return early;
        }
        let outer = std::mem::replace(&mut self.span, self.program[id].span);
        let value = with_stack(|| self.try_value(id)).unwrap_or_else(|fault| self.fail(fault));
        self.span = outer;
        value
    }

    /// A register that is non-zero exactly if the scalar is.
    pub fn truth(&mut self, id: ExprId) -> Register {
        let value = self.value(id);
        self.is_nonzero(value, self.program[id].ty).unwrap_or_else(|fault| self.fail(fault))
    }

    fn try_value(&mut self, id: ExprId) -> Compiled<Register> {
        let program = self.program;
        let expr = &program[id];
        Ok(match expr.kind {
            ExprKind::Opaque(ref operands) => {
                // What stops an operand is the better explanation.
                operands.iter().for_each(|&operand| _ = self.value(operand));
                let text = program.source.excerpt(expr.span);
                let text = if text.len() > 60 { "this".into() } else { format!("`{text}`") };
                return Err(Fault::unsupported(format!("plainc cannot evaluate {text}")));
            }
            ExprKind::RunTime(what) => {
                return Err(Fault::not_constant(format!("{what} is not constant")));
            }
            ExprKind::Scalar(bits) => {
                self.note_measure(id);
                self.constant(bits)
            }
            ExprKind::WideInt(ref value) => {
                let op = SlowOp::WideConstant(value.clone(), self.number(expr.ty)?);
                let to = self.temporary(expr.ty)?;
                self.slow_into(to, op, to, to)
            }
            ExprKind::Complex(real, imaginary) => {
                let parts = [self.value(real), self.value(imaginary)];
                self.join_parts(parts, expr.ty)?
            }
            ExprKind::Symbol { symbol, .. } if !expr.lvalue => match program[symbol].kind {
                SymbolKind::Enumerator(_, Some(bits)) => {
                    self.code.traits.measures |= self.machine.measured.contains(&symbol);
                    self.constant(bits)
                }
                _ => {
                    return Err(Fault::unsupported(format!(
                        "the value of `{}` is not known",
                        program.name_of(symbol)
                    )));
                }
            },
            ExprKind::Closure(function) => self.closure(function, expr.ty)?,
            ExprKind::OwnClosure => CLOSURE,
            ExprKind::GenericLambda(_) => RESULT,
            ExprKind::Load(operand) => {
                let place = self.place(operand, false)?;
                self.read(place, program[operand].ty)?
            }
            ExprKind::Decay(operand) => {
                let from = self.place(operand, false).and_then(address)?;
                let ty = program[operand].ty;
                match self.size(ty) {
                    Ok(size) if program.types.is_array(ty) => {
                        self.produce(|to| Op::Inside { to, from, offset: 0, size })
                    }
                    _ => from,
                }
            }
            ExprKind::AddressOf(operand) => self.place(operand, false).and_then(address)?,
            ExprKind::Convert(operand) => self.conversion(operand, expr.ty)?,
            ExprKind::Unary(UnaryOp::Not, operand) => {
                let truth = self.truth(operand);
                self.compare_with_zero(BinaryOp::Equal, truth)
            }
            ExprKind::Unary(op, operand) => {
                let value = self.value(operand);
                self.unary(op, value, expr.ty)?
            }
            ExprKind::Binary(op, left, right) => {
                let operands =
                    [left, right].map(|operand| (self.value(operand), program[operand].ty));
                self.binary(op, operands, expr.ty)?
            }
            ExprKind::PointerAdd { pointer, index, subtract } => {
                let (pointer, count) = (self.value(pointer), self.value(index));
                let index = self.widest(count, program[index].ty)?;
                let mut scale = self.pointee_size(expr.ty)?;
                if subtract {
                    let zero = self.constant(0);
                    scale = self.integer(BinaryOp::Subtract, WIDEST, zero, scale);
                }
                self.produce(|to| Op::Offset { to, pointer, index, scale })
            }
            ExprKind::PointerDifference(first, second) => {
                let (a, b) = (self.value(first), self.value(second));
                let left = self.slow(SlowOp::PointerDifference, a, b);
                let right = self.pointee_size(program[first].ty)?;
                self.integer(BinaryOp::Divide, WIDEST, left, right)
            }
            ExprKind::Logical { and, left, right } => {
                let to = self.register();
                self.set_constant(to, u128::from(!and));
                let left = self.truth(left);
                let decided = self.branch(left, !and);
                let right = self.truth(right);
                let from = self.compare_with_zero(BinaryOp::NotEqual, right);
                self.hand_over(to, from);
                self.land(decided);
                to
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let (to, test) = (self.register(), self.truth(condition));
                let skip_then = self.branch(test, false);
                let from = self.value(then);
                self.hand_over(to, from);
                let skip_otherwise = self.emit(Op::Jump(0));
                self.land(skip_then);
                let from = self.value(otherwise);
                self.hand_over(to, from);
                self.land(skip_otherwise);
                to
            }
            ExprKind::Comma(left, right) => {
                self.discard(left);
                self.value(right)
            }
            ExprKind::Assign(target, value) => {
                let from = self.value(value);
                let place = self.place(target, true)?;
                self.store(place, expr.ty, from)?
            }
            ExprKind::Modify { target, value, postfix } => self.modify(target, value, postfix)?,
            ExprKind::Let { value, body } => {
                let value = self.value(value);
                self.with_current(value, body)
            }
            ExprKind::Current => self.current.last().copied().unwrap_or(RESULT),
            ExprKind::Call { .. } | ExprKind::Builtin(Builtin::Library(_), _) => {
                self.call(id, false)?
            }
            ExprKind::Builtin(builtin, ref arguments) => self.builtin(builtin, arguments)?,
            ExprKind::Statements { ref body, value } => {
                self.statement_expression(expr, body, value)?
            }
            ExprKind::Member { .. } | ExprKind::Part { .. } if !expr.lvalue => {
                let place = self.place(id, false)?;
                self.load(place, expr.ty)?
            }
            // An lvalue whose value is not wanted.
            _ => self.place(id, false).map(|_| RESULT)?,
        })
    }

    fn note_measure(&mut self, scalar: ExprId) {
        use TokenKind::{Alignof, GnuAlignof, Sizeof};
        let (source, first) = (self.program.source, self.program[scalar].span.start);
        self.code.traits.measures |= matches!(source.kind(first), Sizeof | Alignof | GnuAlignof)
            || source.word_at(first) == "__builtin_offsetof";
    }

    fn conversion(&mut self, operand: ExprId, to: Type) -> Compiled<Register> {
        let (types, expr) = (&self.program.types, &self.program[operand]);
        let is_real =
            (types.is_integer(to) && !types.is_bool(to)) || types.float_kind(to).is_some();
        if let (&ExprKind::Scalar(bits), Some(from), true) =
            (&expr.kind, types.int_class(expr.ty), is_real)
        {
            self.note_measure(operand);
            return self.integer_constant(bits, from, to);
        }
        let value = self.value(operand);
        self.convert(value, expr.ty, to)
    }

    /// Compiles an expression whose value is not used.
    pub fn discard(&mut self, id: ExprId) {
        let ExprKind::Modify { target, value, .. } = self.program[id].kind else {
            self.value(id);
            return;
        };
        let outer = std::mem::replace(&mut self.span, self.program[id].span);
        self.guarded(|compiler| compiler.modify(target, value, false).map(drop));
        self.span = outer;
    }

    fn modify(&mut self, target: ExprId, mut value: ExprId, postfix: bool) -> Compiled<Register> {
        let (program, ty) = (self.program, self.program[target].ty);
        let whole = value;
        while let ExprKind::Convert(inner) = program[value].kind {
            value = inner;
        }
        // In `x += f(&x)`, the read of `x` and the store are one evaluation, after the call.
        let operand = program[value].kind.operands().find(|&operand| program[operand].has_effects);
        if let Some(operand) = operand {
            let early = self.value(operand);
            self.evaluated.insert(operand, early);
        }
        let place = self.place(target, true)?;
        let mut old = self.read(place, ty)?;
        if postfix {
            old = self.snapshot(old, ty)?;
        }
        let new = self.with_current(old, whole);
        let stored = self.store(place, ty, new)?;
        Ok(if postfix { old } else { stored })
    }

    fn with_current(&mut self, current: Register, body: ExprId) -> Register {
        // The body may use the register more than once.
        self.label();
        self.current.push(current);
        let value = self.value(body);
        self.current.pop();
        value
    }

    fn read(&mut self, place: ObjectRef, ty: Type) -> Compiled<Register> {
        if ty.quals.contains(Quals::VOLATILE) {
            return Err(Fault::not_constant("a volatile object is read"));
        }
        self.load(place, ty)
    }

    /// A copy that later stores leave alone.
    pub fn snapshot(&mut self, from: Register, ty: Type) -> Compiled<Register> {
        let (place, copy) = self.result_place(ty)?;
        self.store(place, ty, from)?;
        Ok(copy)
    }

    /// Somewhere to store a value, and the register that then stands for the value.
    pub fn result_place(&mut self, ty: Type) -> Compiled<(ObjectRef, Register)> {
        if self.cell(ty).is_some() || self.program.types.is_void(ty) {
            let register = self.register();
            return Ok((ObjectRef::Register(register), register));
        }
        let at = self.temporary(ty)?;
        Ok((ObjectRef::Memory(at), at))
    }

    fn pointee_size(&mut self, pointer: Type) -> Compiled<Register> {
        self.dynamic_size(self.program.types.pointee(pointer).unwrap_or(pointer))
    }

    /// Where an lvalue, a function or an aggregate value is.
    pub fn place(&mut self, id: ExprId, writing: bool) -> Compiled<ObjectRef> {
        let program = self.program;
        let expr = &program[id];
        match expr.kind {
            ExprKind::Symbol { symbol, .. } => self.symbol_place(symbol),
            ExprKind::String(ref units) => self.string_address(id, units).map(ObjectRef::Memory),
            ExprKind::Function(function) => {
                let base = program[function].symbol.map_or(Base::Function(function), Base::Symbol);
                self.static_address(base, None).map(ObjectRef::Memory)
            }
            ExprKind::CompoundLiteral { ref init, is_static } => {
                if is_static && self.function.is_some() {
                    return Err(Fault::unsupported(
                        "plainc does not evaluate static compound literals in functions",
                    ));
                }
                let at = self.temporary(expr.ty)?;
                self.initialize(ObjectRef::Memory(at), expr.ty, init)?;
                if is_static {
                    self.slow(SlowOp::Name(Base::Literal(id)), at, at);
                }
                Ok(ObjectRef::Memory(at))
            }
            ExprKind::Deref(pointer) => Ok(ObjectRef::Memory(self.value(pointer))),
            ExprKind::Member { base, tag, field } => {
                let at = with_stack(|| self.place(base, writing)).and_then(address)?;
                // With a cast, this may be the old spelling of `offsetof`.
                if let ExprKind::Deref(pointer) = program[base].kind
                    && !matches!(program[pointer].kind, ExprKind::Convert(_))
                {
                    self.emit(Op::Require(at, Denied::Null));
                }
                self.member(at, tag, field, writing)
            }
            ExprKind::Part { base, imaginary } => {
                let base = self.place(base, writing).and_then(address)?;
                self.part_place(base, expr.ty, imaginary)
            }
            _ => Ok(ObjectRef::Memory(self.value(id))),
        }
    }

    fn closure(&mut self, id: FunctionId, ty: Type) -> Compiled<Register> {
        let program = self.program;
        let at = self.temporary(ty)?;
        let Some(tag) = program[id].closure.filter(|_| program[id].captured_lengths.is_empty())
        else {
            return Err(Fault::not_constant(
                "a closure over a variably modified type is not constant",
            ));
        };
        for (index, capture) in (0..).zip(&program[id].captures) {
            let (value, field_ty) = (self.value(capture.value), program.types.field(tag, index).ty);
            let field = self.member(at, tag, index, true)?;
            self.store(field, field_ty, value)?;
            if let Some(earlier) = capture.as_earlier {
                self.locals.insert(earlier, Local::At(address(field)?));
            }
        }
        Ok(at)
    }

    pub fn call(&mut self, id: ExprId, tail: bool) -> Compiled<Register> {
        let program = self.program;
        let expr = &program[id];
        let (ExprKind::Call { ref arguments, .. } | ExprKind::Builtin(_, ref arguments)) =
            expr.kind
        else {
            return Ok(self.value(id));
        };
        let first = self.register();
        (1..FIRST_ARGUMENT as usize + arguments.len()).for_each(|_| _ = self.register());
        let callee = match expr.kind {
            ExprKind::Call { callee, .. } => self.callee(callee, first)?,
            ExprKind::Builtin(Builtin::Library(function), _) => Callee::Library(function),
            _ => return Ok(self.value(id)),
        };
        let mut large = Vec::new();
        for (to, &argument) in (first + FIRST_ARGUMENT..).zip(arguments) {
            let (from, ty) = (self.value(argument), program[argument].ty);
            self.hand_over(to, from);
            if self.cell(ty).is_none() {
                large.push((to, self.size(ty)?));
            }
        }
        if self.cell(expr.ty).is_none() && !program.types.is_void(expr.ty) {
            let from = if tail { RESULT } else { self.temporary(expr.ty)? };
            self.emit(Op::Move { to: first + RESULT, from });
        }
        let arguments = arguments.len() as u32;
        self.code.calls.push(Call { callee, first, arguments, tail: tail.then_some(large) });
        self.emit(Op::Call(self.code.calls.len() as u32 - 1));
        if tail {
            // Only a function of the library comes back here.
            self.emit(Op::Return(first));
        }
        self.next_register = first + 1;
        Ok(first)
    }

    /// `first` is the first register of the call.
    fn callee(&mut self, callee: ExprId, first: Register) -> Compiled<Callee> {
        let (program, ty) = (self.program, self.program[callee].ty);
        if let Some(function) = program.types.closure(ty) {
            let from = self.place(callee, false).and_then(address)?;
            self.emit(Op::Move { to: first + CLOSURE, from });
            return Ok(Callee::Known(function));
        }
        let known = match program.designator(callee) {
            Some(&ExprKind::Function(function)) => Some(Callee::Known(function)),
            Some(&ExprKind::Symbol { symbol, .. }) => {
                let defined = program[program.linked(symbol)].definition.map(Callee::Known);
                program[symbol].library.map(Callee::Library).or(defined)
            }
            _ => None,
        };
        let pointee = program.types.pointee(ty).unwrap_or(ty);
        Ok(known.unwrap_or_else(|| Callee::Pointer(self.value(callee), pointee)))
    }
}
