//! The compilers' builtin functions. One that is not listed here has an unknown type.

use plainc_syntax::Span;
use plainc_syntax::ast::{self, TypeOrExpr};
use plainc_target::IntKind;

use super::Checker;
use crate::hir::{BinaryOp, Builtin, ExprId, ExprKind};
use crate::types::{FloatKind, Quals, Type, TypeKind};
use crate::{Answer, Site, SoftFloat, literal};

fn listed(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|entry| entry == word)
}

const RETURN_VOID: &str = "va_start va_end va_copy c23_va_start ms_va_start ms_va_end ms_va_copy \
    trap debugtrap abort exit _exit free prefetch assume bzero bcopy clear_padding __clear_cache \
    longjmp cpu_init memcpy_inline memset_inline sincos sincosf sincosl";
const RETURN_INT: &str = "constant_p classify_type memcmp bcmp strcmp strncmp strcasecmp \
    strncasecmp printf fprintf sprintf snprintf vprintf vfprintf vsprintf vsnprintf puts putchar \
    __printf_chk __fprintf_chk __vprintf_chk __vfprintf_chk __sprintf_chk __snprintf_chk \
    __vsprintf_chk __vsnprintf_chk isnormal issubnormal iszero issignaling signbit signbitf \
    signbitl fpclassify isgreater isgreaterequal isless islessequal islessgreater isunordered \
    iseqsig clrsb clrsbl clrsbll clzg ctzg popcountg va_arg_pack va_arg_pack_len setjmp flt_rounds \
    tolower toupper";
const RETURN_SIZE: &str = "object_size dynamic_object_size strnlen strspn strcspn";
const RETURN_VOID_POINTER: &str = "alloca alloca_with_align malloc calloc realloc aligned_alloc \
    memcpy memmove mempcpy memset memchr __memcpy_chk __memmove_chk __mempcpy_chk __memset_chk \
    assume_aligned frame_address return_address extract_return_addr thread_pointer";
const RETURN_CHAR_POINTER: &str = "strcpy stpcpy strncpy stpncpy strcat strncat strchr strrchr \
    strstr strpbrk strdup strndup __strcpy_chk __stpcpy_chk __strncpy_chk __stpncpy_chk \
    __strcat_chk __strncat_chk";

// Each of these also has forms with a suffix, such as `sqrtf`.
const REAL_FUNCTIONS: &str = "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh \
    erf erfc exp exp2 exp10 expm1 fabs fdim floor fma fmax fmin fmod frexp huge_val hypot inf \
    ldexp lgamma log log10 log1p log2 logb modf nan nans nearbyint nextafter nexttoward pow powi \
    remainder remquo rint round roundeven scalbln scalbn sin sinh sqrt tan tanh tgamma trunc creal \
    cimag cabs carg";
const COMPLEX_FUNCTIONS: &str = "cacos cacosh casin casinh catan catanh ccos ccosh cexp clog conj \
    cpow cproj csin csinh csqrt ctan ctanh";
const ROUNDING_FUNCTIONS: [(&str, IntKind); 3] = [
    ("ilogb", IntKind::Int),
    ("lrint lround", IntKind::Long),
    ("llrint llround", IntKind::LongLong),
];

impl<'a> Checker<'a> {
    /// A call of a name that has no declaration.
    pub(super) fn builtin(&mut self, name: &str, syntax: &[ast::ExprId], span: Span) -> ExprId {
        if let ("__builtin_choose_expr", &[condition, first, second]) = (name, syntax) {
            let tokens = self.ast[condition].span;
            let Some(condition) = self.integer_constant(condition) else {
                let arms = vec![self.rvalue(first), self.rvalue(second)];
                return self.one_of(arms, span);
            };
            let holds = condition.bits() > 0;
            self.premise(tokens, Answer::Truth { holds, whole: span });
            let (selected, other) = if holds { (first, second) } else { (second, first) };
            self.unselected(other);
            return self.expr(selected);
        }
        if let (Some(_), "__builtin_FUNCTION", []) = (self.frame().function, name, syntax) {
            self.site(Site::FunctionName(span));
        }
        let arguments: Vec<ExprId> = syntax.iter().map(|&argument| self.rvalue(argument)).collect();
        if name.starts_with("__") {
            // Many builtins want an argument that the compiler sees as constant.
            for (&argument, &syntax) in arguments.iter().zip(syntax) {
                self.fold_if_constant(argument, self.ast[syntax].span);
            }
        }
        let short = name.strip_prefix("__builtin_");
        if let Some(computed) =
            short.and_then(|short| self.computed_builtin(short, &arguments, span))
        {
            return computed;
        }
        if let Some(call) = short.and_then(|short| self.library_builtin(short, &arguments, span)) {
            return call;
        }
        let ty = match short {
            Some(short) => self.builtin_type(short, &arguments),
            None => self.atomic_type(name, &arguments),
        };
        let ty = ty.unwrap_or_else(|| self.types.unknown(Span::token(span.start)));
        let never_constant =
            matches!(short, Some("trap" | "abort" | "alloca" | "printf" | "malloc"))
                || !name.starts_with("__");
        self.add(
            if never_constant {
                ExprKind::RunTime("this call")
            } else {
                ExprKind::Opaque(arguments)
            },
            ty,
            span,
        )
    }

    /// The builtins that the evaluator knows.
    fn computed_builtin(&mut self, name: &str, arguments: &[ExprId], span: Span) -> Option<ExprId> {
        use IntKind::*;
        let (int, types) = (self.types.int(), &self.types);
        let by_width = |stem: &str, kinds: [IntKind; 3]| {
            let index = ["", "l", "ll"]
                .iter()
                .position(|&suffix| name.strip_prefix(stem) == Some(suffix))?;
            Some(types.integer(kinds[index]))
        };
        let counts = [
            ("clz", Builtin::LeadingZeros),
            ("ctz", Builtin::TrailingZeros),
            ("ffs", Builtin::FirstSet),
            ("popcount", Builtin::PopulationCount),
            ("parity", Builtin::Parity),
        ];
        let count = counts
            .into_iter()
            .find_map(|(stem, builtin)| Some((builtin, by_width(stem, [UInt, ULong, ULongLong])?)));
        let same = |builtin, ty| (builtin, Some(ty), ty);
        let (builtin, operand, result) =
            match (name, arguments, self.math_function(REAL_FUNCTIONS, name)) {
                (_, [_], _) if count.is_some() => {
                    count.map(|(builtin, operand)| (builtin, Some(operand), int))?
                }
                ("bswap16" | "bswap32" | "bswap64" | "bswap128", [_], _) => same(
                    Builtin::ByteSwap,
                    types.integer(types.unsigned_of_width(name[5..].parse().ok()?)?),
                ),
                ("abs", [_], _) => same(Builtin::Absolute, int),
                ("labs", [_], _) => same(Builtin::Absolute, types.integer(Long)),
                ("llabs", [_], _) => same(Builtin::Absolute, types.integer(LongLong)),
                (_, [_], Some(("fabs", ty))) => same(Builtin::Absolute, ty),
                ("isnan", [_], _) => (Builtin::IsNan, None, int),
                ("isfinite", [_], _) => (Builtin::IsFinite, None, int),
                ("isinf_sign", [_], _) => (Builtin::InfinitySign, None, int),
                ("isinf", [_], _) => (Builtin::IsInfinite, None, int),
                ("strlen", [_], _) => (Builtin::StringLength, None, self.size_type()),
                ("unreachable", [], _) => (Builtin::Unreachable, None, types.void()),
                ("add_overflow", [_, _, _], _) => {
                    (Builtin::Overflow(BinaryOp::Add), None, types.integer(Bool))
                }
                ("sub_overflow", [_, _, _], _) => {
                    (Builtin::Overflow(BinaryOp::Subtract), None, types.integer(Bool))
                }
                ("mul_overflow", [_, _, _], _) => {
                    (Builtin::Overflow(BinaryOp::Multiply), None, types.integer(Bool))
                }
                ("expect" | "expect_with_probability", &[value, expected, ..], _) => {
                    let long = types.integer(Long);
                    let value = self.convert(value, long);
                    let kind = if self[expected].has_effects {
                        ExprKind::Comma(expected, value)
                    } else {
                        ExprKind::Convert(value)
                    };
                    return Some(self.add(kind, long, span));
                }
                ("complex", &[real, imaginary], _) => {
                    let ty = types
                        .make(TypeKind::Complex(types.float(types.float_kind(self.ty(real))?)));
                    return Some(self.add(ExprKind::Complex(real, imaginary), ty, span));
                }
                (_, [], Some(("inf" | "huge_val", ty))) => {
                    return Some(self.add(
                        ExprKind::Scalar(SoftFloat::infinity(types.float_format(ty)?).bits),
                        ty,
                        span,
                    ));
                }
                (_, &[payload], Some(("nan", ty)))
                    if self.source.excerpt(self[payload].span) == "\"\"" =>
                {
                    return Some(self.add(
                        ExprKind::Scalar(SoftFloat::nan(types.float_format(ty)?).bits),
                        ty,
                        span,
                    ));
                }
                _ => return None,
            };
        let arguments = arguments
            .iter()
            .map(|&argument| operand.map_or(argument, |ty| self.convert(argument, ty)))
            .collect();
        Some(self.add(ExprKind::Builtin(builtin, arguments), result, span))
    }

    /// Splits `sqrtf` into its function and its type.
    fn math_function(&self, list: &'static str, name: &str) -> Option<(&'static str, Type)> {
        list.split_ascii_whitespace().find_map(|function| {
            let kind = match name.strip_prefix(function)? {
                "" => FloatKind::Double,
                suffix => literal::float_suffix(&self.types, suffix)?,
            };
            Some((function, self.types.float(kind)))
        })
    }

    fn builtin_type(&self, name: &str, arguments: &[ExprId]) -> Option<Type> {
        let types = &self.types;
        let character = types.integer(IntKind::Char);
        Some(match name {
            _ if listed(RETURN_VOID, name) => types.void(),
            _ if listed(RETURN_INT, name) => types.int(),
            _ if listed(RETURN_SIZE, name) => self.size_type(),
            _ if listed(RETURN_VOID_POINTER, name) => types.pointer_to(types.void()),
            _ if listed(RETURN_CHAR_POINTER, name) => types.pointer_to(character),
            _ if name.ends_with("_overflow") || name.ends_with("_overflow_p") => {
                types.integer(IntKind::Bool)
            }
            "FILE" | "FUNCTION" if !self.is_gcc() => types.pointer_to(character),
            "FILE" | "FUNCTION" => types.pointer_to(character.with(Quals::CONST)),
            "shuffle" | "assoc_barrier" | "speculation_safe_value" => self.ty(*arguments.first()?),
            "tgmath" => self.tgmath_type(arguments)?,
            "LINE" => types.integer(if self.is_gcc() { IntKind::Int } else { IntKind::UInt }),
            "shufflevector" => match types.kind(self.ty(*arguments.first()?)) {
                TypeKind::Vector { element, count, swizzles } if arguments.len() > 2 => {
                    let wanted = arguments.len() as u64 - 2;
                    types.make(TypeKind::Vector {
                        element,
                        count: wanted,
                        swizzles: swizzles && wanted == count,
                    })
                }
                _ => return None,
            },
            _ => self.math_type(name)?,
        })
    }

    fn math_type(&self, name: &str) -> Option<Type> {
        let suffixed = |list| Some(self.math_function(list, name)?.1);
        let complex = || Some(self.types.make(TypeKind::Complex(suffixed(COMPLEX_FUNCTIONS)?)));
        let integer = || {
            let mut lists = ROUNDING_FUNCTIONS.into_iter();
            lists.find_map(|(list, kind)| suffixed(list).and(Some(self.types.integer(kind))))
        };
        suffixed(REAL_FUNCTIONS).or_else(complex).or_else(integer)
    }

    /// gcc's `__builtin_tgmath(functions..., arguments...)`.
    fn tgmath_type(&self, operands: &[ExprId]) -> Option<Type> {
        let types = &self.types;
        let functions: Vec<_> = operands
            .iter()
            .map_while(|&operand| types.signature(types.pointee(self.ty(operand))?))
            .collect();
        let (first, arguments) = (functions.first()?, &operands[functions.len()..]);
        if functions.iter().all(|function| types.compatible(function.result, first.result)) {
            return Some(first.result);
        }
        let varies = |&index: &usize| {
            functions.iter().any(|function| {
                function.parameters.get(index).map(|&ty| types.kind(ty))
                    != first.parameters.get(index).map(|&ty| types.kind(ty))
            })
        };
        let generic: Vec<usize> = (0..arguments.len()).filter(varies).collect();
        let as_float = |ty| {
            if types.is_integer(ty) {
                Some(types.float(FloatKind::Double))
            } else {
                types.is_arithmetic(ty).then_some(ty)
            }
        };
        let given: Vec<Type> = generic
            .iter()
            .map(|&index| as_float(self.ty(arguments[index])))
            .collect::<Option<_>>()?;
        let common = given.into_iter().reduce(|a, b| types.common_type(a, b))?;
        let taking = |ty| {
            functions.iter().find(|function| {
                function
                    .parameters
                    .get(generic[0])
                    .is_some_and(|&parameter| types.compatible(parameter, ty))
            })
        };
        let function = taking(common)
            .or_else(|| taking(types.make(TypeKind::Complex(types.make(types.kind(common))))))?;
        Some(function.result)
    }

    fn atomic_type(&self, name: &str, arguments: &[ExprId]) -> Option<Type> {
        let types = &self.types;
        let (is_c11, operation) = match name.strip_prefix("__c11_atomic_") {
            Some(operation) => (true, operation),
            None => {
                (false, name.strip_prefix("__atomic_").or_else(|| name.strip_prefix("__sync_"))?)
            }
        };
        let gives_object = operation.contains("fetch")
            || listed("load_n exchange_n val_compare_and_swap lock_test_and_set swap", operation)
            || (is_c11 && listed("load exchange", operation));
        Some(if gives_object {
            types.value_type(types.pointee(self.ty(*arguments.first()?))?)
        } else if operation.contains("compare")
            || operation.ends_with("lock_free")
            || operation == "test_and_set"
        {
            types.integer(IntKind::Bool)
        } else {
            listed("init load store store_n exchange clear thread_fence signal_fence synchronize lock_release", operation).then(|| types.void())?
        })
    }

    pub(super) fn type_builtin(&mut self, syntax: &'a [TypeOrExpr], span: Span) -> ExprId {
        let (mut given, mut operands) = (Vec::new(), Vec::new());
        let name = self.word(span.start);
        let compares = name == "__builtin_types_compatible_p";
        for argument in syntax {
            match argument {
                TypeOrExpr::Type(name) if compares => {
                    given.push(self.unevaluated(|checker| checker.type_name(name)))
                }
                TypeOrExpr::Type(name) => given.push(self.type_name(name)),
                TypeOrExpr::Expr(id) => operands.push(self.rvalue(*id)),
            }
        }
        let (kind, ty) = match (name, &given[..]) {
            (_, &[left, right]) if compares => {
                let kept =
                    if self.is_gcc() { Quals::VENDOR } else { Quals::ATOMIC | Quals::VENDOR };
                let bare = |ty: Type| ty.without(ty.quals.without(kept));
                let same = self.types.compare(bare(left), bare(right));
                (
                    same.map_or(ExprKind::Opaque(operands), |same| ExprKind::Scalar(same.into())),
                    self.types.int(),
                )
            }
            ("__builtin_va_arg", &[ty]) => (ExprKind::RunTime("`va_arg`"), ty.unqualified()),
            ("__builtin_convertvector" | "__builtin_bit_cast", &[ty]) => {
                (ExprKind::Opaque(operands), ty.unqualified())
            }
            ("__builtin_classify_type" | "__builtin_has_attribute", _) => {
                (ExprKind::Opaque(operands), self.types.int())
            }
            _ => (ExprKind::Opaque(operands), self.types.unknown(Span::token(span.start))),
        };
        let id = self.add(kind, ty, span);
        self.answered(id)
    }
}
