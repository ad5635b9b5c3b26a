//! The probe tells the target and the dialect of the compiler with the user's flags.

use plainc_driver::{Compiler, Driver, Toolchain};
use plainc_target::{Arch, FloatFormat, IntKind, Layout, Target, VaList};
use plainc_tests::{Sandbox, clang};

fn probe(command: &str) -> Toolchain {
    let sandbox = Sandbox::new();
    let compiler =
        Compiler::new(command.split(' ')).unwrap().env("PLAINC_CACHE_DIR", sandbox.path(""));
    Driver::new(compiler).unwrap().toolchain().clone()
}

fn clang_target(name: &str) -> Option<Target> {
    Some(probe(&format!("{} --target={name}", clang()?)).target)
}

#[test]
fn x86_64_linux_is_as_the_checkers_tests_assume() {
    let Some(target) = clang_target("x86_64-linux-gnu") else { return };
    assert_eq!(target, Target::x86_64_linux());
    if cfg!(all(target_arch = "x86_64", target_os = "linux")) {
        assert_eq!(probe("gcc").target, target);
        let narrow = probe("gcc -m32 -mms-bitfields").target;
        assert_eq!((narrow.arch, narrow.pointer.size, narrow.int128), (Arch::X86, 4, None));
        assert_eq!(narrow.double, Layout { size: 8, align: 4, preferred_align: 8 });
        assert!(narrow.excess_precision && narrow.ms_bit_fields);
    }
}

#[test]
fn flags_change_the_target() {
    let flags = "-funsigned-char -fshort-enums -fshort-wchar -fpack-struct=2 -funsigned-bitfields \
                 -fsingle-precision-constant -fms-extensions -fexec-charset=latin1 -Werror -w";
    let target = probe(&format!("gcc {flags}")).target;
    assert!(!target.char_is_signed && !target.plain_bit_fields_signed && !target.utf8_strings);
    assert!(target.short_enums && target.single_precision_constants && target.ms_anonymous_members);
    assert_eq!((target.wchar_type, target.default_pack), (IntKind::UShort, Some(2)));
    assert!(!target.options.packed_records);
    // Without a value it packs as the attribute does, and caps no stated alignment.
    let packed = probe("gcc -fpack-struct").target;
    assert_eq!((packed.options.packed_records, packed.default_pack), (true, None));
}

#[test]
fn other_targets_need_no_headers_and_no_back_end() {
    let names = [
        "avr",
        "msp430",
        "arm-none-eabi",
        "aarch64-linux-gnu",
        "powerpc-linux-gnu",
        "s390x-linux-gnu",
        "wasm32",
        "x86_64-pc-windows-msvc",
    ];
    let [
        Some(avr),
        Some(msp430),
        Some(arm),
        Some(aarch64),
        Some(powerpc),
        Some(s390x),
        Some(wasm),
        Some(windows),
    ] = names.map(clang_target)
    else {
        return;
    };
    assert_eq!((avr.int, avr.double_format), (Layout::new(2, 1), FloatFormat::Single));
    assert_eq!((msp430.long, msp430.ptrdiff_type), (Layout::new(4, 2), IntKind::Int));
    assert!(arm.unnamed_bit_fields_align && !arm.char_is_signed && arm.max_vector_align == 8);
    assert_eq!(
        (aarch64.long_double_format, aarch64.va_list_kind),
        (FloatFormat::Quad, VaList::Structure)
    );
    assert!(powerpc.big_endian && powerpc.long_double_format == FloatFormat::DoubleDouble);
    assert_eq!(s390x.int128, Some(Layout::new(16, 8)));
    assert_eq!((wasm.arch, wasm.size_type), (Arch::Wasm, IntKind::ULong));
    assert!(
        windows.windows && windows.ms_bit_fields && windows.int_enums && windows.long.size == 4
    );
}

#[test]
fn the_dialect_is_what_passes_without_a_word() {
    let [gnu, strict, silenced, old] = ["gnu17", "c17 -pedantic-errors", "c17 -pedantic -w", "c89"]
        .map(|it| probe(&format!("gcc -std={it}")).dialect);
    assert!(gnu.typeof_keyword && gnu.asm_keyword && gnu.empty_aggregate_initializer);
    assert!(!gnu.auto_inference && !gnu.c23_keywords && !gnu.constexpr_objects);
    assert!(strict.c99_keywords && !strict.typeof_keyword && !strict.empty_aggregate_initializer);
    assert_eq!(silenced, strict);
    assert!(old.gnu89_inline && !old.c99_keywords);

    let Some(clang) = clang() else { return };
    let new =
        probe(&format!("{clang} -std=c23 -Weverything -Werror --target=x86_64-linux-gnu")).dialect;
    assert!(
        new.c23_keywords && new.nullptr && new.auto_inference && new.typeof_unqual && new.musttail
    );
    assert!(new.empty_initializer && new.unnamed_parameters && new.empty_parameters_are_void);
    assert!(!probe(&format!("{clang} --target=wasm32")).dialect.musttail);
}

#[test]
fn a_build_shares_one_entry_of_the_cache() {
    let sandbox = Sandbox::new();
    let entries_after = |flags| {
        let script = format!("PLAINC_CACHE_DIR=cache plainc check --cc gcc /dev/null -- {flags}");
        sandbox.ok(&format!("{script} && ls cache")).stdout.lines().count()
    };
    let lines = ["", "-DA -Ib -O2 -g -Wall -frandom-seed=c -MD -o d", "-funsigned-char"];
    assert_eq!(lines.map(entries_after), [1, 1, 2]);
}

#[test]
fn a_script_that_changes_its_flags_gets_new_answers() {
    let sandbox = Sandbox::new();
    sandbox.write_script("cc", "exec gcc $(cat flags) \"$@\"");
    sandbox.write("a.c", "constexpr int f(char c) { return c < 0; }\nenum { e = f(-1) };\nint main(void) { return e; }\n");
    sandbox.write("flags", "-fsigned-char").exits(1, "plainc run --cc ./cc a.c").is_quiet();
    sandbox.write("flags", "-funsigned-char").ok("plainc run --cc ./cc a.c");
}
