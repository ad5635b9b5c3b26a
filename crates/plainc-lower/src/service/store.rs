//! Stores a value to an object of any type, even where `=` cannot.

use plainc_sema::types::{Length, Quals, Type};

use super::fragment::{Fragment, fragment};
use super::key::{Helper, Key};
use super::library::Library;
use super::names::Names;
use super::spell::Speller;
use crate::unit::{At, Unit};

pub(crate) struct Stores<'a> {
    unit: &'a Unit<'a>,
    names: &'a Names<'a>,
    library: &'a Library<'a>,
    speller: &'a Speller<'a>,
}

impl<'a> Stores<'a> {
    pub fn new(
        unit: &'a Unit<'a>,
        names: &'a Names<'a>,
        library: &'a Library<'a>,
        speller: &'a Speller<'a>,
    ) -> Self {
        Self { unit, names, library, speller }
    }

    pub fn helper(&self, helper: Helper, item: usize) -> String {
        let standard =
            (helper == Helper::Copy).then(|| self.library.string_function("memcpy", item));
        standard.flatten().unwrap_or_else(|| self.names.marker(Key::Helper(helper, item)))
    }

    /// A call that zeroes bytes, and gives their address.
    pub fn zero_bytes(&self, bytes: Fragment, size: String, item: usize) -> Fragment {
        match self.library.string_function("memset", item) {
            Some(memset) => fragment![memset, "(", bytes, ", 0, ", size, ")"],
            None => fragment![self.helper(Helper::Zero, item), "(", bytes, ", ", size, ")"],
        }
    }

    pub fn helper_definition(&self, helper: Helper, name: &str) -> Fragment {
        let inline = self.unit.inline_keyword();
        let [to, from, size, at, mask] =
            ["to", "from", "size", "at", "mask"].map(|word| self.names.fixed_local(word));
        let (to_byte, from_byte) =
            (format!("((unsigned char *){to})"), format!("((const unsigned char *){from})"));
        let count = "unsigned long long";
        let bit = if self.unit.types.target().big_endian { "0x80u >>" } else { "1u <<" };
        Fragment::lines(&match helper {
            Helper::Copy => format!(
                "
static {inline} void {name}(void *{to}, const void *{from}, {count} {size}) {{
    {count} {at};
    for ({at} = 0; {at} < {size}; {at}++)
        {to_byte}[{at}] = {from_byte}[{at}];
}}"
            ),
            Helper::Zero => format!(
                "
static {inline} void *{name}(void *{to}, {count} {size}) {{
    {count} {at};
    for ({at} = 0; {at} < {size}; {at}++)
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

    /// `lvalue = value`, or a copy of the bytes for an array or a type with `const` in it.
    /// Those are no modifiable lvalues (C23 6.3.2.1).
    pub fn store(&self, lvalue: Fragment, ty: Type, value: Fragment, at: At) -> Fragment {
        if self.unit.types.is_assignable(ty) {
            return fragment![lvalue, " = ", value];
        }
        let source = match self.unit.types.is_array(ty) {
            true if ty.quals.without(Quals::CONST) == Quals::NONE => value,
            true => fragment!["(const void *)(", value, ")"],
            false => self.in_memory(value, ty, at),
        };
        let (copy, size) =
            (self.helper(Helper::Copy, at.item), self.speller.type_name(ty.unqualified(), at));
        fragment![copy, "(", self.bytes_of(lvalue, ty), ", ", source, ", sizeof(", size, "))"]
    }

    /// Sets every byte to zero, which is what `{}` gives on the targets of gcc and clang.
    pub fn clear(&self, lvalue: Fragment, ty: Type, at: At) -> Fragment {
        let size = format!("sizeof({})", self.speller.type_name(ty.unqualified(), at));
        self.zero_bytes(self.bytes_of(lvalue, ty), size, at.item)
    }

    pub fn bytes_of(&self, lvalue: Fragment, ty: Type) -> Fragment {
        let cast = if ty.quals == Quals::NONE { "" } else { "(void *)" };
        fragment![cast, if self.unit.types.is_array(ty) { "" } else { "&" }, lvalue]
    }

    /// A pointer to a copy of a value that need not be an lvalue: `(T[]){ value }`.
    pub fn in_memory(&self, value: Fragment, ty: Type, at: At) -> Fragment {
        let array = self
            .speller
            .type_name(self.unit.types.array_of(ty.unqualified(), Length::Incomplete), at);
        fragment!["(", array, "){ ", value, " }"]
    }
}
