//! Reads a result back from the machine's memory, in a form that can be written as C.

use plainc_syntax::with_stack;

use super::Fault;
use super::code::Cell;
use super::compile::{bit_field, cell};
use super::machine::Run;
use super::memory::{Denied, Pointer};
use crate::types::{Field, Length, TagId, TagKind, Type, TypeKind};
use crate::{Base, SoftFloat, Value};

impl Run<'_, '_> {
    pub(super) fn read_value(&self, at: Pointer, ty: Type) -> Result<Value, Fault> {
        let types = &self.program.types;
        if let Some(cell) = cell(self.program, ty) {
            return self.read_scalar(at, cell, ty);
        }
        let size = |ty| types.size_of(ty).ok_or_else(unreadable);
        with_stack(|| match types.kind(ty) {
            TypeKind::BitInt(class) => {
                let value = self.machine.memory.load_wide(at, size(ty)? as u32, class);
                value.map(Value::Int).map_err(|denied| self.explain(denied))
            }
            TypeKind::Complex(part) => {
                let parts =
                    [self.read_value(at, part)?, self.read_value(at.plus(size(part)?), part)?];
                Ok(Value::Complex(Box::new(parts)))
            }
            TypeKind::Array(element, Length::Fixed(count))
            | TypeKind::Vector { element, count, .. } => {
                let (stride, mut elements) = (size(element)?, Vec::new());
                for index in 0..if stride == 0 { 0 } else { count } {
                    let at = at.plus(index * stride);
                    if self.machine.memory.is_cleared(at, stride as u32) {
                        continue;
                    }
                    let value = self.read_value(at, element)?;
                    if !value.is_zero() {
                        elements.push((index, value));
                    }
                }
                Ok(Value::Aggregate(elements))
            }
            TypeKind::Record(tag) if types[tag].kind == TagKind::Union => {
                self.read_union(at, tag, size(ty)?)
            }
            TypeKind::Record(tag) => {
                let fields =
                    (0..).zip(&types[tag].fields).filter(|(_, field)| self.holds_value(field));
                let values = fields.map(|(index, field)| Ok((index, self.read_field(at, field)?)));
                values.collect::<Result<_, _>>().map(Value::Aggregate)
            }
            _ => Err(unreadable()),
        })
    }

    fn holds_value(&self, field: &Field) -> bool {
        !field.is_padding() && self.program.types.size_of(field.ty).is_some_and(|size| size > 0)
    }

    fn read_field(&self, record: Pointer, field: &Field) -> Result<Value, Fault> {
        let at = record.plus(field.offset / 8);
        let Some(width) = field.width else { return self.read_value(at, field.ty) };
        self.read_scalar(
            at,
            bit_field(cell(self.program, field.ty), (field.offset % 8) as u8, width)?,
            field.ty,
        )
    }

    fn read_scalar(&self, at: Pointer, cell: Cell, ty: Type) -> Result<Value, Fault> {
        let bits = self.load(at, cell).map_err(|denied| match denied {
            Denied::Uninitialized => Fault::undefined("a part of the result is uninitialised"),
            _ => self.explain(denied),
        })?;
        self.scalar(bits, ty)
    }

    fn scalar(&self, bits: u128, ty: Type) -> Result<Value, Fault> {
        let (program, pointer) = (self.program, Pointer::unpack(bits));
        if let Some(class) = program.types.int_class(ty) {
            return Ok(Value::Int(class.to_big(bits)));
        }
        if let Some(format) = program.types.float_format(ty) {
            return Ok(Value::Float(SoftFloat { format, bits }));
        }
        if pointer.object == 0 {
            return Ok(Value::Absolute(bits as u64));
        }
        match self.machine.memory.object(pointer).map_err(|denied| self.explain(denied))?.base {
            Some(Base::Symbol(symbol)) if program[symbol].is_automatic() => {
                Err(automatic_address())
            }
            Some(base) => Ok(Value::Address { base, offset: pointer.offset.into() }),
            None => Err(automatic_address()),
        }
    }

    /// An initialiser names one member, so it must be one that carries all that is not zero.
    fn read_union(&self, at: Pointer, tag: TagId, size: u64) -> Result<Value, Fault> {
        let object = self.machine.memory.object(at).map_err(|denied| self.explain(denied))?;
        let fields = &self.program.types[tag].fields;
        let last_stored = object.members.get(&(at.offset, tag)).copied();
        let range = at.offset as usize..at.offset as usize + size as usize;
        let mut first_fault = None;
        for index in last_stored.into_iter().chain(0..fields.len() as u32) {
            let field = &fields[index as usize];
            if !self.holds_value(field) {
                continue;
            }
            let value = match self.read_field(at, field) {
                Ok(value) => value,
                Err(fault) => {
                    first_fault.get_or_insert(fault);
                    continue;
                }
            };
            let mut left_out: Vec<u8> =
                range.clone().map(|byte| object.bytes[byte] & object.known[byte]).collect();
            for (&offset, &pointer) in object.pointers.range(range.start as u32..range.end as u32) {
                left_out[(offset - at.offset) as usize] = u8::from(pointer != 0);
            }
            self.strike_field(&mut left_out, field, &value);
            if left_out.iter().all(|&byte| byte == 0) {
                return Ok(Value::Aggregate(vec![(index.into(), value)]));
            }
        }
        if size == 0 {
            return Ok(Value::Aggregate(Vec::new()));
        }
        Err(first_fault.unwrap_or_else(|| {
            Fault::not_constant("no one member of the union holds all of its bytes")
        }))
    }

    /// Clears the bits that writing `value` as an initialiser reproduces.
    fn strike_field(&self, bytes: &mut [u8], field: &Field, value: &Value) {
        let offset = (field.offset / 8) as u32;
        match field.width {
            Some(width) => {
                let places =
                    self.machine.memory.bit_places(offset, (field.offset % 8) as u32, width);
                places.for_each(|(byte, mask)| bytes[byte] &= !mask);
            }
            None => self.strike(&mut bytes[offset as usize..], field.ty, value),
        }
    }

    fn strike(&self, bytes: &mut [u8], ty: Type, value: &Value) {
        let types = &self.program.types;
        let size = |ty| types.size_of(ty).unwrap_or(0) as usize;
        match (value, types.kind(ty)) {
            (Value::Aggregate(members), TypeKind::Record(tag)) => {
                members.iter().for_each(|(index, member)| {
                    self.strike_field(bytes, types.field(tag, *index as u32), member)
                });
            }
            (
                Value::Aggregate(elements),
                TypeKind::Array(element, _) | TypeKind::Vector { element, .. },
            ) => {
                for (index, value) in elements {
                    self.strike(&mut bytes[*index as usize * size(element)..], element, value);
                }
            }
            (Value::Float(value), _) => {
                bytes[..crate::float::value_bytes(value.format) as usize].fill(0)
            }
            _ if types.is_bool(ty) => bytes[0] &= !1,
            _ => bytes[..size(ty)].fill(0),
        }
    }

    /// An argument, for the call chain of an error.
    pub(super) fn show(&self, bits: u128, ty: Type) -> String {
        let value = match cell(self.program, ty) {
            Some(_) => self.scalar(bits, ty),
            None => self.read_value(Pointer::unpack(bits), ty),
        };
        match value {
            Ok(value) => self.show_value(&value, self.program.types.is_array(ty)),
            Err(_) if self.program.types.is_pointer(ty) => "&...".into(),
            Err(_) => "{...}".into(),
        }
    }

    fn show_value(&self, value: &Value, nested: bool) -> String {
        let program = self.program;
        match *value {
            Value::Int(ref value) => value.to_string(),
            Value::Float(value) => value.decimal(9),
            Value::Absolute(0) => "nullptr".into(),
            Value::Absolute(address) => format!("{address:#x}"),
            Value::Address { base, offset } => {
                let base = match base {
                    Base::Symbol(symbol) => format!("&{}", program.name_of(symbol)),
                    Base::Function(_) => "lambda".into(),
                    Base::String(id) | Base::Literal(id) => {
                        program.source.excerpt(program[id].span)
                    }
                };
                if offset == 0 { base } else { format!("{base} + {offset} bytes") }
            }
            Value::Complex(ref parts) => format!(
                "{} + {}i",
                self.show_value(&parts[0], true),
                self.show_value(&parts[1], true)
            ),
            Value::Aggregate(ref members) if !nested && members.len() <= 8 => {
                let members: Vec<_> =
                    members.iter().map(|(_, member)| self.show_value(member, true)).collect();
                format!("{{{}}}", members.join(", "))
            }
            Value::Aggregate(_) => "{...}".into(),
        }
    }
}

fn unreadable() -> Fault {
    Fault::unsupported("plainc does not evaluate values of this type")
}

fn automatic_address() -> Fault {
    Fault::not_constant("the address of an automatic object is not constant")
}
