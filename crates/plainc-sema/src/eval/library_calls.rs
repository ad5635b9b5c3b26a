//! Runs the calls of the C library, on the machine's own objects.

use super::Fault;
use super::machine::Run;
use super::math::{self, MathError};
use super::memory::{Denied, Pointer};
use super::number::{self, Number};
use crate::hir::Builtin;
use crate::library::{Bytes, LibraryFunction, Math, Operation};
use crate::types::Signature;

/// What a mathematical function counts for, so that the step limit bounds time.
const STEPS_PER_FUNCTION: u64 = 10;
/// A long division of soft floats takes more.
const STEPS_PER_REMAINDER: u64 = 200;
/// The same for each byte that a string function looks at.
const STEPS_PER_BYTE: u64 = 1;

impl Run<'_, '_> {
    #[inline(never)]
    pub fn call_library(
        &mut self,
        function: LibraryFunction,
        arguments: &[u128],
    ) -> Result<u128, Fault> {
        let types = &self.program.types;
        let signature = types.signature(function.ty).expect("a function has a signature");
        if arguments.len() != signature.parameters.len() {
            return Err(Fault::undefined(format!("`{}` gets the wrong arguments", function.name)));
        }
        self.traits.calls_library = true;
        match (function.operation, types.int_class(signature.result)) {
            (Operation::Bytes(bytes), _) => loop {
                match self.on_bytes(bytes, arguments) {
                    Err(fault) => self.load_static_or(fault)?,
                    result => return result,
                }
            },
            (Operation::Absolute, Some(class)) => {
                number::builtin(Builtin::Absolute, Number::Int(class), arguments[0])
            }
            (Operation::Absolute, None) => unreachable!("these give integers"),
            (Operation::Math(math), _) => self.math(function.name, math, &signature, arguments),
        }
    }

    fn math(
        &mut self,
        name: &str,
        function: Math,
        signature: &Signature,
        arguments: &[u128],
    ) -> Result<u128, Fault> {
        let types = &self.program.types;
        let divides = matches!(function, Math::Fmod | Math::Remainder);
        self.spend(if divides { STEPS_PER_REMAINDER } else { STEPS_PER_FUNCTION })?;
        self.traits.rounds = true;
        let integer = types.int_class(signature.result);
        let format = types.float_format(signature.parameters[0]);
        let outcome =
            format.and_then(|format| math::in_format(function, format, arguments, integer));
        let outcome = outcome
            .ok_or_else(|| Fault::unsupported(format!("plainc has no `{name}` for this format")))?;
        outcome.map_err(|error| {
            let shown = arguments.iter().zip(&signature.parameters);
            let shown: Vec<String> = shown.map(|(&bits, &ty)| self.show(bits, ty)).collect();
            let call = format!("`{name}({})`", shown.join(", "));
            match error {
                MathError::Domain => Fault::out_of_range(format!("{call} is a domain error")),
                MathError::TooLarge => Fault::out_of_range(format!(
                    "{call} is a range error: it is too large for its type"
                )),
                MathError::TooSmall => {
                    Fault::out_of_range(format!("{call} is a range error: it underflows to zero"))
                }
                MathError::NanArgument => {
                    Fault::not_constant(format!("the result of {call} depends on the library"))
                }
            }
        })
    }

    /// Changes nothing unless it succeeds, so it can be tried again.
    fn on_bytes(&mut self, function: Bytes, arguments: &[u128]) -> Result<u128, Fault> {
        let [first, second, third] =
            [0, 1, 2].map(|index| arguments.get(index).map_or(0, |&it| it));
        let (a, b, wanted) = (Pointer::unpack(first), Pointer::unpack(second), second as u8);
        // No object is larger, so a larger count runs out of bounds as this one does.
        let count = u32::try_from(third).unwrap_or(u32::MAX);
        let found = |index: Option<usize>| index.map_or(0, |index| a.plus(index as u64).pack());
        Ok(match function {
            Bytes::Memcpy | Bytes::Memmove | Bytes::Memset if count == 0 => first,
            Bytes::Memcpy | Bytes::Memmove => {
                let memory = &self.machine.memory;
                memory.require_whole_pointers(b, count).map_err(|denied| self.explain(denied))?;
                let overlaps = a.object == b.object && a.offset.abs_diff(b.offset) < count;
                if overlaps && function == Bytes::Memcpy {
                    return Err(Fault::undefined("`memcpy` copies between overlapping bytes"));
                }
                self.copy(a, b, count).map(|()| first)?
            }
            Bytes::Memset => self.fill(a, count, wanted).map(|()| first)?,
            Bytes::Memcmp => {
                // It may look at every byte, even after the first difference.
                let left = self.bytes_until(a, count, |_| false)?;
                left.cmp(&self.bytes_until(b, count, |_| false)?) as i128 as u128
            }
            Bytes::Memchr => {
                let bytes = self.bytes_until(a, count, |byte| byte == wanted)?;
                found(bytes.iter().position(|&byte| byte == wanted))
            }
            Bytes::Strlen => self.string(a)?.len() as u128 - 1,
            Bytes::Strcmp => self.compare_strings(a, b, u32::MAX)?,
            Bytes::Strncmp => self.compare_strings(a, b, count)?,
            Bytes::Strchr => {
                let bytes = self.bytes_until(a, u32::MAX, |byte| byte == wanted || byte == 0)?;
                found(bytes.iter().position(|&byte| byte == wanted))
            }
            Bytes::Strrchr => found(self.string(a)?.iter().rposition(|&byte| byte == wanted)),
            Bytes::Strstr => {
                let (text, pattern) = (self.string(a)?, self.string(b)?);
                found(memchr::memmem::find(&text, &pattern[..pattern.len() - 1]))
            }
        })
    }

    fn byte(&mut self, start: Pointer, index: u32) -> Result<u8, Fault> {
        self.spend(STEPS_PER_BYTE)?;
        let offset = start.offset.checked_add(index).ok_or(Denied::OutOfBounds);
        let byte =
            offset.and_then(|offset| self.machine.memory.load(Pointer { offset, ..start }, 1));
        byte.map(|byte| byte as u8).map_err(|denied| self.explain(denied))
    }

    /// At most `count` bytes, up to and with the first that `is_last`.
    fn bytes_until(
        &mut self,
        start: Pointer,
        count: u32,
        is_last: impl Fn(u8) -> bool,
    ) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        while bytes.len() < count as usize && !bytes.last().is_some_and(|&byte| is_last(byte)) {
            bytes.push(self.byte(start, bytes.len() as u32)?);
        }
        Ok(bytes)
    }

    /// With its final zero.
    fn string(&mut self, start: Pointer) -> Result<Vec<u8>, Fault> {
        self.bytes_until(start, u32::MAX, |byte| byte == 0)
    }

    /// -1, 0 or 1, as the compilers fold it.
    fn compare_strings(&mut self, a: Pointer, b: Pointer, count: u32) -> Result<u128, Fault> {
        for index in 0..count {
            let (left, right) = (self.byte(a, index)?, self.byte(b, index)?);
            if left != right || left == 0 {
                return Ok(left.cmp(&right) as i128 as u128);
            }
        }
        Ok(0)
    }
}
