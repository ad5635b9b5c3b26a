//! The attributes that plainc knows by name. One that it does not know may mean anything.

use plainc_syntax::Source;
use plainc_syntax::ast::Attribute;

/// An attribute's name without the optional underscores.
pub fn attribute_name(word: &str) -> &str {
    word.strip_prefix("__").map_or(word, |rest| rest.strip_suffix("__").unwrap_or(rest))
}

pub(super) fn name_of<'s>(source: &'s Source, attribute: &Attribute) -> &'s str {
    attribute_name(source.word_at(attribute.name))
}

/// These only make the compiler warn, or keep it from warning.
const ABOUT_WARNINGS: &str = "unused maybe_unused deprecated unavailable nodiscard warning error \
    warn_unused_result warn_unused warn_if_not_aligned designated_init nonstring format format_arg \
    sentinel diagnose_if enable_if flag_enum enum_extensibility annotate nodebug swift_name \
    swift_attr swift_private fd_arg fd_arg_read fd_arg_write null_terminated_string_arg noescape";

/// These leave alone both what an address equals and where the bytes of an object lie, or are
/// modelled.
const OTHERS: &str = "aligned align packed ms_struct gcc_struct mode vector_size ext_vector_type \
    may_alias transparent_union counted_by sized_by strict_flex_array cleanup used retain section \
    visibility dllimport dllexport tls_model common nocommon noinit persistent uninitialized \
    blocks nothrow leaf const pure unsequenced reproducible malloc alloc_size alloc_align access \
    nonnull returns_nonnull assume_aligned noreturn _Noreturn returns_twice always_inline \
    gnu_inline noinline noclone noipa no_icf flatten artificial hot cold optimize optnone minsize \
    target constructor destructor externally_visible no_instrument_function no_stack_protector \
    no_sanitize no_sanitize_address no_sanitize_thread no_sanitize_undefined nocf_check naked \
    overloadable pass_object_size min_vector_width not_tail_called disable_tail_calls simd \
    cdecl stdcall fastcall thiscall vectorcall regcall regparm ms_abi sysv_abi pcs preserve_most \
    preserve_all preserve_none restrict noalias";

fn is_listed(list: &str, name: &str) -> bool {
    list.split_ascii_whitespace().any(|entry| entry == name)
}

pub(super) fn is_about_warnings(name: &str) -> bool {
    is_listed(ABOUT_WARNINGS, name)
}

pub(super) fn is_harmless(name: &str) -> bool {
    is_about_warnings(name) || is_listed(OTHERS, name)
}
