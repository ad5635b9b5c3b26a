//! The stable codes of diagnostics.

macro_rules! codes {
    ($($variant:ident $text:literal)*) => {
        /// Users and tools match on the text of a code, so it never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Code::$variant => concat!("plainc::", $text),)*
                }
            }
        }
    };
}

codes! {
    Syntax "syntax::invalid"
    CxxOnly "syntax::cxx_only"
    NestingLimit "limit::nesting"
    Compiler "compiler::error"

    CaptureMissing "capture::missing"
    CaptureNotAutomatic "capture::not_automatic"
    CaptureArray "capture::array"
    CaptureRegister "capture::register"
    CaptureRedundant "capture::redundant"
    CaptureType "capture::type"
    CaptureModified "capture::modified"
    CaptureEscapes "capture::escapes"
    ClosureConversion "closure::conversion"
    ClosureAssigned "closure::assigned"
    LambdaAddress "lambda::address"
    GenericContext "generic::context"
    GenericMismatch "generic::mismatch"
    ReturnMismatch "return::mismatch"
    ReturnNotDeduced "return::not_deduced"
    SelfMisused "self::misused"
    JumpOutOfBody "jump::out_of_body"
    VariablyModified "scope::variably_modified"
    Undeclared "scope::undeclared"
    LocalAutomatic "local::automatic"
    LocalUndefined "local::undefined"
    LocalRedeclared "local::redeclared"
    AutoInference "auto::inference"
    AutoParameter "auto::parameter"
    NullptrConversion "nullptr::conversion"

    UpdateBase "update::base"
    UpdateIndex "update::index"
    ConstexprObject "constexpr::object"
    ConstexprRule "constexpr::rule"
    ConstexprRedeclared "constexpr::redeclared"
    NotConstant "constexpr::not_constant"
    UndefinedBehavior "constexpr::undefined"
    EvaluationLimit "constexpr::limit"
    ExcessPrecision "constexpr::excess_precision"
    StaticAssertion "constexpr::assertion"

    TailOperand "tail::operand"
    TailSignature "tail::signature"
    TailCleanup "tail::cleanup"
    TailUnsupported "tail::unsupported"
    TailDangling "tail::dangling"
    Convention "call_as::convention"

    UnknownType "lower::unknown_type"
    CannotLower "lower::unsupported"
    TargetDependent "migrate::target_dependent"
    InlineMadeStatic "migrate::inline_made_static"
    Leftover "migrate::leftover"
    Conflict "migrate::conflict"
}

impl std::fmt::Display for Code {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.as_str())
    }
}
