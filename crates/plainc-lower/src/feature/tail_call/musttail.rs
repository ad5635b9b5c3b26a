//! A tail call through the compiler's `musttail` attribute, and where that cannot be trusted.

use plainc_render::Piece;
use plainc_sema::types::{FloatKind, Signature, Type, TypeKind};
use plainc_sema::{FunctionId, TailCall};
use plainc_target::{Arch, Cpu, Family};

use super::calls::Calls;
use super::shape::returns_void;
use super::traits::Traits;
use crate::options::TailCalls;
use crate::service::{Fragment, fragment};
use crate::unit::Unit;

pub(super) fn call(unit: &Unit, id: FunctionId, call: &TailCall) -> Vec<Fragment> {
    let statement = fragment!["__attribute__((musttail)) return ", call.span, ";"];
    if !returns_void(unit, id) {
        return vec![statement];
    }
    // ISO C has no `return` with a void expression (C23 6.8.7.5), and the attribute needs one.
    let pragma =
        |text: &str| Fragment::from(Piece::Directive(format!("#pragma GCC diagnostic {text}")));
    vec![fragment![pragma("push"), pragma("ignored \"-Wpedantic\"")], statement.and(pragma("pop"))]
}

/// Why the attribute cannot be used for this function, if it cannot.
pub(super) fn obstacle(
    unit: &Unit,
    cpu: Cpu,
    calls: &Calls,
    traits: &Traits,
    id: FunctionId,
) -> Option<String> {
    let (types, function) = (unit.types, &unit.program[id]);
    let (is_gcc, is_asked_for) =
        (types.toolchain.compiler.family == Family::Gcc, calls.mode() == TailCalls::Musttail);
    let signature = types.signature(function.ty).filter(|signature| signature.prototyped);
    let reason = match signature {
        _ if !unit.dialect.musttail => "this compiler has no `musttail` for this target",
        None => "the function has no prototype",
        _ if calls.defined_callees(id).chain([id]).any(|id| traits.is_old_style(id)) => {
            "`musttail` cannot serve an old-style definition"
        }
        _ if !is_asked_for && !matches!(types.target().arch, Arch::X86_64 | Arch::AArch64) => {
            "`musttail` is not known to be reliable on this target"
        }
        // gcc reports at the call what it cannot do. clang's back end aborts, or makes a plain call.
        Some(signature) if !is_gcc && !clang_can_jump(unit, cpu, &signature) => {
            "clang cannot make a jump with these parameters on this target"
        }
        _ if function.calls_alloca || function.tail_statements.iter().any(|it| it.in_vla_scope) => {
            "`musttail` cannot leave a variable length array or `alloca`"
        }
        _ if traits.is_noreturn(id)
            || calls.of(id).iter().any(|it| traits.calls_noreturn(it.1)) =>
        {
            "`musttail` makes no jump from or to a `noreturn` function"
        }
        _ if is_gcc && traits.returns_twice(id) => "gcc's `musttail` cannot follow a `setjmp`",
        // It draws `-Wmaybe-musttail-local-addr`.
        _ if is_gcc
            && !is_asked_for
            && (traits.exposes_objects(id) || traits.exposes_parameter(id)) =>
        {
            "the address of an automatic object may escape"
        }
        Some(signature) if !calls.of(id).iter().all(|it| is_identical(unit, &signature, it.1)) => {
            "`musttail` needs identical prototypes, and these are only compatible"
        }
        Some(signature) => {
            let ty = unit.program.describe(risky_type(unit, &signature, is_asked_for)?);
            return Some(format!("this compiler's `musttail` is not reliable with a `{ty}`"));
        }
    };
    Some(reason.into())
}

/// Most of clang's back ends jump only with every argument in a register.
fn clang_can_jump(unit: &Unit, cpu: Cpu, signature: &Signature) -> bool {
    let (types, target) = (unit.types, unit.types.target());
    let registers = match (target.arch, cpu) {
        (Arch::X86_64 | Arch::X86 | Arch::AArch64, _) | (_, Cpu::WasmWithTailCalls) => return true,
        (_, Cpu::Thumb1) => return false,
        (_, Cpu::ThumbBaseline) => 3,
        (Arch::Arm, _) if types.toolchain.compiler.major >= 22 => return true,
        (Arch::Arm, _) | (_, Cpu::S390) => 4,
        (_, Cpu::RiscV | Cpu::LoongArch) => 8,
        _ => return false,
    };
    // A value of two words starts in an even register.
    let used = signature.parameters.iter().fold(0, |used: u64, &ty| {
        let words = types.size_of(ty).unwrap_or(0).div_ceil(target.pointer.size).max(1);
        used.next_multiple_of(words.min(2)) + words
    });
    used <= registers
}

fn is_identical(unit: &Unit, signature: &Signature, call: &TailCall) -> bool {
    let types = unit.types;
    let callee = types.pointee(unit.program[call.callee_value].ty);
    let other = callee.and_then(|ty| types.signature(ty)).unwrap_or(signature.clone().into());
    let is_same = |(&a, &b): (&Type, &Type)| {
        !types.is_variably_modified(a)
            && (types.kind(a) == types.kind(b)
                || (types.is_pointer(a) && !types.is_variably_modified(b)))
    };
    let own = signature.parameters.iter().chain([&signature.result]);
    other.prototyped && own.zip(other.parameters.iter().chain([&other.result])).all(is_same)
}

/// Before version 22, clang can overwrite an argument in memory before it has read it.
fn risky_type(unit: &Unit, signature: &Signature, is_asked_for: bool) -> Option<Type> {
    let (types, target, compiler) =
        (unit.types, unit.types.target(), unit.types.toolchain.compiler);
    let is_microsoft = target.windows || signature.convention.is_some();
    let moves_memory_safely = match compiler.family {
        Family::Clang => compiler.major >= 22 && target.arch == Arch::X86_64 && !is_microsoft,
        Family::Gcc => is_asked_for,
    };
    let fits_register = |&ty: &Type| match types.kind(ty) {
        TypeKind::Void
        | TypeKind::Pointer(_)
        | TypeKind::Nullptr
        | TypeKind::Float(FloatKind::Float | FloatKind::Double) => true,
        _ => types.int_class(ty).is_some_and(|class| class.width <= 64),
    };
    let mut passed = signature.parameters.iter().copied().chain([signature.result]);
    passed.find(|ty| !fits_register(ty)).filter(|_| !moves_memory_safely)
}
