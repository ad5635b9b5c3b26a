//! The functions of the C library that a constant may call: their names and types.

use plainc_target::IntKind;

use crate::types::{FloatKind, Quals, Signature, Type, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LibraryFunction {
    /// As the library spells it, without the suffix of a `float` form.
    pub(crate) name: &'static str,
    pub(crate) operation: Operation,
    pub(crate) ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Bytes(Bytes),
    Absolute,
    Math(Math),
}

/// The functions of `<string.h>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bytes {
    Memcpy,
    Memmove,
    Memset,
    Memcmp,
    Memchr,
    Strlen,
    Strcmp,
    Strncmp,
    Strchr,
    Strrchr,
    Strstr,
}

macro_rules! math_functions {
    ($($variant:ident $name:literal)*) => {
        /// The functions of `<math.h>`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Math {
            $($variant,)*
        }

        const MATH: &[(&str, Math)] = &[$(($name, Math::$variant),)*];
    };
}

math_functions! {
    Ceil "ceil" Floor "floor" Trunc "trunc" Round "round" Roundeven "roundeven" Rint "rint"
    Nearbyint "nearbyint" Lround "lround" Llround "llround" Lrint "lrint" Llrint "llrint"
    Fabs "fabs" Copysign "copysign" Fmin "fmin" Fmax "fmax" Fdim "fdim" Fmod "fmod"
    Remainder "remainder" Fma "fma" Ldexp "ldexp" Scalbn "scalbn"
    Sqrt "sqrt" Cbrt "cbrt" Hypot "hypot" Pow "pow"
    Exp "exp" Exp2 "exp2" Exp10 "exp10" Expm1 "expm1"
    Log "log" Log2 "log2" Log10 "log10" Log1p "log1p"
    Sin "sin" Cos "cos" Tan "tan" Asin "asin" Acos "acos" Atan "atan" Atan2 "atan2"
    Sinh "sinh" Cosh "cosh" Tanh "tanh" Asinh "asinh" Acosh "acosh" Atanh "atanh"
}

const BYTES: [(&str, Bytes); 11] = [
    ("memcpy", Bytes::Memcpy),
    ("memmove", Bytes::Memmove),
    ("memset", Bytes::Memset),
    ("memcmp", Bytes::Memcmp),
    ("memchr", Bytes::Memchr),
    ("strlen", Bytes::Strlen),
    ("strcmp", Bytes::Strcmp),
    ("strncmp", Bytes::Strncmp),
    ("strchr", Bytes::Strchr),
    ("strrchr", Bytes::Strrchr),
    ("strstr", Bytes::Strstr),
];

/// `intmax_t` is one type or the other, and the declaration tells which.
const ABSOLUTE: [(&str, IntKind); 5] = [
    ("abs", IntKind::Int),
    ("labs", IntKind::Long),
    ("llabs", IntKind::LongLong),
    ("imaxabs", IntKind::Long),
    ("imaxabs", IntKind::LongLong),
];

impl LibraryFunction {
    /// What the library may mean by a name.
    pub(crate) fn named<'t>(types: &'t Types, word: &'t str) -> impl Iterator<Item = Self> + 't {
        let make = |name, operation, (result, parameters)| {
            let signature = Signature {
                result,
                parameters,
                variadic: false,
                prototyped: true,
                convention: None,
            };
            Self { name, operation, ty: types.function(signature) }
        };
        let bytes = BYTES
            .into_iter()
            .filter(move |&(name, _)| name == word)
            .map(move |(name, bytes)| make(name, Operation::Bytes(bytes), bytes.signature(types)));
        let absolute =
            ABSOLUTE.into_iter().filter(move |&(name, _)| name == word).map(move |(name, kind)| {
                make(name, Operation::Absolute, (types.integer(kind), vec![types.integer(kind)]))
            });
        let math = MATH.iter().filter_map(move |&(name, math)| {
            let real = types.float(match word.strip_prefix(name)? {
                "" => FloatKind::Double,
                "f" => FloatKind::Float,
                _ => return None,
            });
            Some(make(name, Operation::Math(math), math.signature(types, real)))
        });
        bytes.chain(absolute).chain(math)
    }
}

impl Bytes {
    /// The result and the parameters.
    fn signature(self, types: &Types) -> (Type, Vec<Type>) {
        let (int, size) = (types.int(), types.integer(types.target().size_type));
        let pointers = |ty: Type| [ty, ty.with(Quals::CONST)].map(|ty| types.pointer_to(ty));
        let [memory, const_memory] = pointers(types.void());
        let [string, const_string] = pointers(types.integer(IntKind::Char));
        match self {
            Self::Memcpy | Self::Memmove => (memory, vec![memory, const_memory, size]),
            Self::Memset => (memory, vec![memory, int, size]),
            Self::Memcmp => (int, vec![const_memory, const_memory, size]),
            Self::Memchr => (memory, vec![const_memory, int, size]),
            Self::Strlen => (size, vec![const_string]),
            Self::Strcmp => (int, vec![const_string; 2]),
            Self::Strncmp => (int, vec![const_string, const_string, size]),
            Self::Strchr | Self::Strrchr => (string, vec![const_string, int]),
            Self::Strstr => (string, vec![const_string; 2]),
        }
    }
}

impl Math {
    pub fn named(name: &str) -> Option<Self> {
        MATH.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub fn gives_integer(self) -> bool {
        matches!(self, Self::Lround | Self::Lrint | Self::Llround | Self::Llrint)
    }

    fn signature(self, types: &Types, real: Type) -> (Type, Vec<Type>) {
        use Math::*;
        match self {
            Lround | Lrint => (types.integer(IntKind::Long), vec![real]),
            Llround | Llrint => (types.integer(IntKind::LongLong), vec![real]),
            Ldexp | Scalbn => (real, vec![real, types.int()]),
            Fma => (real, vec![real; 3]),
            Copysign | Fmin | Fmax | Fdim | Fmod | Remainder | Hypot | Pow | Atan2 => {
                (real, vec![real; 2])
            }
            _ => (real, vec![real]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scan_knows_every_name() {
        let names = MATH.iter().map(|it| it.0).chain(BYTES.map(|it| it.0));
        for name in names.chain(ABSOLUTE.map(|it| it.0)) {
            assert!(plainc_syntax::is_library_function(name), "{name}");
        }
    }
}
