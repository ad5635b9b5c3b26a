//! Pointer arithmetic and comparison (C23 6.5.7 to 6.5.10), and the words for a bad access.

use super::machine::Run;
use super::memory::{Access, Denied, Pointer};
use super::{Base, Fault};

impl Run<'_, '_> {
    #[inline]
    pub fn inside(&self, bits: u128, offset: u32, size: u32) -> Result<u128, Fault> {
        let pointer = Pointer::unpack(bits);
        if pointer.object == 0 {
            // `&((T *)0)->member` is how older code spells `offsetof`.
            return Ok((bits as u64).wrapping_add(offset.into()).into());
        }
        let start = u64::from(pointer.offset) + u64::from(offset);
        if start + u64::from(size) > pointer.high.into() {
            return Err(self.explain(Denied::OutOfBounds));
        }
        let offset = start as u32;
        let high = if size == 0 { pointer.high } else { offset + size };
        Ok(Pointer { offset, low: offset, high, ..pointer }.pack())
    }

    #[inline]
    pub fn offset(&self, bits: u128, index: i128, scale: i128) -> Result<u128, Fault> {
        let pointer = Pointer::unpack(bits);
        let distance =
            i64::try_from(index).ok().and_then(|index| index.checked_mul(scale.try_into().ok()?));
        let target = distance.and_then(|distance| distance.checked_add(pointer.offset.into()));
        match target.and_then(|target| u32::try_from(target).ok()) {
            _ if bits == 0 && index != 0 => {
                Err(Fault::undefined("arithmetic is done on a null pointer"))
            }
            _ if pointer.object == 0 => {
                Ok(((bits as i128).wrapping_add(index.wrapping_mul(scale)) as u64).into())
            }
            Some(offset) if (pointer.low..=pointer.high).contains(&offset) => {
                Ok(Pointer { offset, ..pointer }.pack())
            }
            _ => {
                let size = scale.abs().max(1);
                let at = (i128::from(pointer.offset - pointer.low) / size)
                    .saturating_add(index.saturating_mul(scale.signum()));
                let length = i128::from(pointer.high - pointer.low) / size;
                Err(Fault::undefined(format!(
                    "index {at} is out of bounds for an array of {length}"
                )))
            }
        }
    }

    pub fn equal(&self, left: Pointer, right: Pointer) -> Result<bool, Fault> {
        let [a, b] = [left, right].map(|pointer| match self.machine.memory.object(pointer) {
            Err(Denied::Dangling) => Err(self.explain(Denied::Dangling)),
            object => Ok(object.ok()),
        });
        let (a, b) = (a?, b?);
        if left.object == right.object {
            return Ok(left.offset == right.offset && (left.object != 0 || left.low == right.low));
        }
        let symbols = || {
            [a, b].into_iter().filter_map(|object| match object?.base? {
                Base::Symbol(id) => Some(&self.program[id]),
                _ => None,
            })
        };
        let weak = symbols().any(|symbol| symbol.weak);
        let aliased = symbols().count() == 2 && symbols().any(|symbol| symbol.is_alias);
        let undecided = match (a, b) {
            (Some(a), Some(b)) => {
                let adjacent = left.offset == a.size && right.offset == 0
                    || right.offset == b.size && left.offset == 0;
                adjacent
                    || matches!((a.base, b.base), (Some(Base::String(_)), Some(Base::String(_))))
            }
            _ => left.pack() != 0 && right.pack() != 0,
        };
        if weak || aliased || undecided {
            return Err(Fault::not_constant(
                "whether these pointers are equal is up to the linker",
            ));
        }
        Ok(false)
    }

    pub fn distance(&self, left: u128, right: u128) -> Result<i128, Fault> {
        let (a, b) = (Pointer::unpack(left), Pointer::unpack(right));
        if a.object != b.object {
            return Err(Fault::undefined(
                "pointers into different objects are ordered or subtracted",
            ));
        }
        if a.object == 0 {
            return Ok(left as i128 - right as i128);
        }
        self.machine.memory.object(a).map_err(|denied| self.explain(denied))?;
        Ok(i128::from(a.offset) - i128::from(b.offset))
    }

    #[cold]
    pub fn explain(&self, denied: Denied) -> Fault {
        match denied {
            Denied::Null => Fault::undefined("a null pointer is dereferenced"),
            Denied::Absolute => Fault::not_constant("memory at a fixed address is accessed"),
            Denied::Dangling => {
                Fault::undefined("a pointer is used after its object's lifetime has ended")
            }
            Denied::OutOfBounds => {
                Fault::undefined("an access is out of bounds, past the end of its array or object")
            }
            Denied::Uninitialized => Fault::undefined("an uninitialised value is read"),
            Denied::PointerBytes => {
                Fault::not_constant("the bytes of a pointer are read as a number")
            }
            Denied::NoPointer => Fault::not_constant("the bytes of a number are read as a pointer"),
            Denied::Forbidden(Some(Base::Symbol(symbol)), Access::AddressOnly) => {
                self.unloaded.set(self.program[symbol].readable.as_ref().map(|_| symbol));
                Fault::not_constant(format!(
                    "`{}` is accessed, and it is not a `constexpr` object or a readable `static const` one",
                    self.program.name_of(symbol)
                ))
            }
            Denied::Forbidden(_, Access::AddressOnly) => {
                Fault::not_constant("a compound literal that is not `const` is accessed")
            }
            Denied::Forbidden(..) => Fault::undefined("a constant object is modified"),
        }
    }
}
