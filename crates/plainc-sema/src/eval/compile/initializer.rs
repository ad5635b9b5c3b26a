//! Compiles initialisers.

use super::{Compiled, Compiler, ObjectRef, address, unknown_size};
use crate::eval::Fault;
use crate::eval::code::{Comparison, Op, Register};
use crate::hir::{BinaryOp, ExprId, ExprKind, Init, InitList, Step};
use crate::types::{Type, TypeKind};

impl Compiler<'_, '_> {
    pub fn initialize(&mut self, place: ObjectRef, ty: Type, init: &Init) -> Compiled<()> {
        match *init {
            Init::Zero => self.clear(place, ty),
            Init::Value(value, _) => self.initialize_from(place, ty, value),
            Init::List(ref list) => {
                plainc_syntax::with_stack(|| self.initialize_list(place, ty, list))
            }
        }
    }

    fn clear(&mut self, place: ObjectRef, ty: Type) -> Compiled<()> {
        if let ObjectRef::Memory(at) = place {
            self.emit(Op::Zero { at, size: self.size(ty)? });
            return Ok(());
        }
        let zero = self.constant(0);
        self.store(place, ty, zero).map(drop)
    }

    fn initialize_from(&mut self, place: ObjectRef, ty: Type, value: ExprId) -> Compiled<()> {
        let expr = &self.program[value];
        if !self.program.types.is_array(ty) {
            let from = self.value(value);
            return self.store(place, ty, from).map(drop);
        }
        // A string literal may be shorter than its array, or longer by its final zero.
        let from = self.place(value, false).and_then(address)?;
        if matches!(expr.kind, ExprKind::String(_)) {
            self.clear(place, ty)?;
        }
        let size = self.size(ty)?.min(self.size(expr.ty)?);
        self.emit(Op::Copy { to: address(place)?, from, size });
        Ok(())
    }

    fn initialize_list(&mut self, place: ObjectRef, ty: Type, list: &InitList) -> Compiled<()> {
        if !list.understood {
            self.span = list.braces;
            return Err(Fault::unsupported("plainc cannot match this initialiser to its type"));
        }
        match list.base {
            Some((base, _)) => self.initialize_from(place, ty, base)?,
            None => self.clear(place, ty)?,
        }
        for entry in &list.entries {
            let mark = self.next_register;
            self.initialize_at(place, ty, &entry.path, &entry.value)?;
            self.next_register = mark;
        }
        Ok(())
    }

    fn initialize_at(
        &mut self,
        place: ObjectRef,
        ty: Type,
        path: &[Step],
        init: &Init,
    ) -> Compiled<()> {
        let types = &self.program.types;
        let Some((&step, rest)) = path.split_first() else {
            return self.initialize(place, ty, init);
        };
        let from = address(place)?;
        let element = match (step, types.kind(ty)) {
            (Step::Field(tag, index), _) => {
                let place = self.member(from, tag, index, true)?;
                return self.initialize_at(place, types.field(tag, index).ty, rest, init);
            }
            (_, TypeKind::Array(element, _) | TypeKind::Vector { element, .. }) => element,
            _ => return Err(unknown_size()),
        };
        let size = self.size(element)?;
        match step {
            Step::Index(index) => {
                let offset = u32::try_from(index.saturating_mul(size.into()));
                let offset = offset.map_err(|_| unknown_size())?;
                let at = self.produce(|to| Op::Inside { to, from, offset, size });
                self.initialize_at(ObjectRef::Memory(at), element, rest, init)
            }
            Step::Dynamic(index, span) => {
                let value = self.value(index);
                let index = self.widest(value, self.program[index].ty)?;
                self.span = span;
                let at = self.element(from, ty, index, size)?;
                self.initialize_at(at, element, rest, init)
            }
            Step::Range(first, last) => {
                // The compilers differ on how often they evaluate the value.
                if init.expressions().into_iter().any(|value| self.may_store(value)) {
                    return Err(Fault::unsupported("the value for a range has side effects"));
                }
                // A compound literal is one object for the whole range.
                for value in init.expressions() {
                    if self.program.types.is_pointer(self.program[value].ty) {
                        let early = self.value(value);
                        self.evaluated.insert(value, early);
                    }
                }
                let (index, start) = (self.register(), self.constant(first.into()));
                self.emit(Op::Move { to: index, from: start });
                let top = self.label();
                let at = self.element(from, ty, index, size)?;
                self.initialize_at(at, element, rest, init)?;
                let (right, last) = (self.constant(1), self.constant(last.into()));
                let op = BinaryOp::Add;
                self.emit(Op::Narrow {
                    op,
                    signed: false,
                    spare: 0,
                    to: index,
                    left: index,
                    right,
                });
                let test = Comparison::new(BinaryOp::LessEqual, false);
                self.count_step();
                self.emit(Op::Branch { test, left: index, right: last, target: top });
                Ok(())
            }
            Step::Field(..) => unreachable!("handled above"),
        }
    }

    fn element(
        &mut self,
        from: Register,
        array: Type,
        index: Register,
        size: u32,
    ) -> Compiled<ObjectRef> {
        let (whole, scale) = (self.size(array)?, self.constant(size.into()));
        let pointer = self.produce(|to| Op::Inside { to, from, offset: 0, size: whole });
        Ok(ObjectRef::Memory(self.produce(|to| Op::Offset { to, pointer, index, scale })))
    }

    /// Outside a function there is no variable that a call could change.
    fn may_store(&self, value: ExprId) -> bool {
        self.function.is_some() && self.program[value].has_effects
    }
}
