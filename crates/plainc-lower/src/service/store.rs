//! Stores a value to an object of any type, even where `=` cannot.

use plainc_sema::types::{Length, Quals, Type};

use super::{At, Fragment, Key, fragment};
use crate::lowering::Lowering;

/// A small function that stands in for `<string.h>`, which the user's code may not include.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Helper {
    Copy,
    Zero,
    CopyBits,
}

impl Helper {
    pub fn word(self) -> &'static str {
        match self {
            Helper::Copy => "copy",
            Helper::Zero => "zero",
            Helper::CopyBits => "copy_bits",
        }
    }
}

impl Lowering<'_> {
    pub fn helper(&mut self, helper: Helper, item: usize) -> String {
        self.marker(Key::Helper(helper, item))
    }

    pub fn helper_definition(&mut self, helper: Helper, name: &str) -> Fragment {
        let inline = self.inline_keyword();
        let [to, from, size, at, mask] =
            ["to", "from", "size", "at", "mask"].map(|word| self.fixed_local(word));
        let (to_byte, from_byte) =
            (format!("((unsigned char *){to})"), format!("((const unsigned char *){from})"));
        let count = "unsigned long long";
        let bit = if self.types.target().big_endian { "0x80u >>" } else { "1u <<" };
        Fragment::lines(&match helper {
            Helper::Copy => format!(
                "
static {inline} void {name}(void *{to}, const void *{from}, {count} {size}) {{
    for ({count} {at} = 0; {at} < {size}; {at}++)
        {to_byte}[{at}] = {from_byte}[{at}];
}}"
            ),
            Helper::Zero => format!(
                "
static {inline} void *{name}(void *{to}, {count} {size}) {{
    for ({count} {at} = 0; {at} < {size}; {at}++)
        {to_byte}[{at}] = 0;
    return {to};
}}"
            ),
            Helper::CopyBits => format!(
                "
static {inline} void {name}(void *{to}, const void *{from}, {count} {at}, {count} {size}) {{
    for (; {size} > 0; {size}--, {at}++) {{
        unsigned {mask} = {bit} {at} % 8;
        {to_byte}[{at} / 8] = (unsigned char)(({to_byte}[{at} / 8] & ~{mask}) | ({from_byte}[{at} / 8] & {mask}));
    }}
}}"
            ),
        })
    }

    /// `place = value`, or a copy of the bytes for an array or a type with `const` in it.
    pub fn store(&mut self, place: Fragment, ty: Type, value: Fragment, at: At) -> Fragment {
        if self.types.is_assignable(ty) {
            return fragment![place, " = ", value];
        }
        let source = match self.types.is_array(ty) {
            true if ty.quals.without(Quals::CONST) == Quals::NONE => value,
            true => fragment!["(const void *)(", value, ")"],
            false => self.in_memory(value, ty, at),
        };
        let (copy, size) =
            (self.helper(Helper::Copy, at.item), self.type_name(ty.unqualified(), at));
        fragment![copy, "(", self.bytes_of(place, ty), ", ", source, ", sizeof(", size, "))"]
    }

    /// Sets every byte to zero, which is what `{}` gives on the targets of gcc and clang.
    pub fn clear(&mut self, place: Fragment, ty: Type, at: At) -> Fragment {
        let (zero, size) =
            (self.helper(Helper::Zero, at.item), self.type_name(ty.unqualified(), at));
        fragment![zero, "(", self.bytes_of(place, ty), ", sizeof(", size, "))"]
    }

    pub fn bytes_of(&self, place: Fragment, ty: Type) -> Fragment {
        let cast = if ty.quals == Quals::NONE { "" } else { "(void *)" };
        fragment![cast, if self.types.is_array(ty) { "" } else { "&" }, place]
    }

    /// A pointer to a copy of a value that need not be an lvalue: `(T[]){ value }`.
    pub fn in_memory(&mut self, value: Fragment, ty: Type, at: At) -> Fragment {
        let array = self.type_name(self.types.array_of(ty.unqualified(), Length::Incomplete), at);
        fragment!["(", array, "){ ", value, " }"]
    }

    /// The type in which to keep a value away from its scope: a variably modified pointer is
    /// kept as `void *`.
    pub fn storage_type(&self, ty: Type) -> Type {
        match self.types.pointee(ty).filter(|_| self.types.is_variably_modified(ty)) {
            Some(pointee) => self.types.pointer_to(
                self.types.void().with(pointee.quals.only(Quals::CONST | Quals::VOLATILE)),
            ),
            None => ty.unqualified(),
        }
    }
}
