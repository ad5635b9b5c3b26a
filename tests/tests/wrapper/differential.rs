//! A lowered file builds as the same file does when it is lowered by hand.
//!
//! The two have the same lines. One has a lambda, and goes through the wrapper. The other has a
//! static function in its place, and goes to the bare compiler. All that can be seen of the two
//! builds must agree: messages, side files, symbols, sections, file names, layouts and results.

use plainc_tests::{Sandbox, clang, compilers, has_tools, in_parallel, runs_costly_test, sample};

/// `@` marks what a variant fills in.
const PROGRAM: &str = r#"#include <stddef.h>
#include <stdio.h>
#include "beside.h"
#include <searched.h>
@top
enum small { ONLY };
struct layout { char tag; int number; short bits : 3; enum small kind; long double wide; };
int tentative;
@function
int main(int count, char **words) {
    int (*work)(int) = @lambda;
    struct layout one = { .bits = -1 };
    @statement
    printf("%zu %zu %zu %zu %d %d\n", sizeof one, offsetof(struct layout, number),
           sizeof(enum small), sizeof(wchar_t), one.bits, (char)-1);
    printf("%s %s %d %s %s %d\n", __FILE__, __BASE_FILE__, __LINE__, beside(), searched(), VALUE);
    printf("%d %zu\n", work(count + 8), sizeof "é");
    return !words;
}
"#;

const BODY: &str =
    "(int n) { int sum = 0; @loop for (int i = 0; i < n; i++) { sum += i; } return sum; }";

#[derive(Clone, Copy, Default)]
struct Variant {
    flags: &'static str,
    /// At file scope, before all the code.
    top: &'static str,
    /// Before the loop in the lambda.
    in_lambda: &'static str,
    /// In `main`, after the lambda.
    statement: &'static str,
}

fn flags(flags: &'static str) -> Variant {
    Variant { flags, ..Variant::default() }
}

fn top(top: &'static str) -> Variant {
    Variant { top, ..Variant::default() }
}

fn in_lambda(flags: &'static str, top: &'static str, in_lambda: &'static str) -> Variant {
    Variant { flags, top, in_lambda, statement: "" }
}

const FLAGS: &[&str] = &[
    "-g -MD -Wall -Wextra",
    "-O2 -g3 -MMD -MP",
    "-std=c11 -pedantic-errors -Werror",
    "-fpack-struct=2 -fshort-enums -funsigned-char -fshort-wchar",
    "-mms-bitfields -fcommon",
    "-fPIC -fvisibility=hidden -ffunction-sections -fdata-sections",
    "-g --coverage",
    "-g -gsplit-dwarf -fstack-usage",
    "-save-temps",
    "-save-temps=obj -g",
    "-g -ffile-prefix-map=src=/mapped -fdebug-prefix-map=$PWD=/work",
    "-fmacro-prefix-map=src/= -fmacro-prefix-map=include=elsewhere",
    "-fsanitize=undefined -fno-sanitize-recover=all",
    "-fstack-protector-all -fcf-protection -D_FORTIFY_SOURCE=2 -O1",
    "-Wp,-DVALUE=5 -Wp,-MD,out/a.dep",
    "-Xpreprocessor -DVALUE=6",
    "-include include/forced.h",
    "-imacros include/forced.h -iquote include",
    "-isystem src -g",
    "-frecord-gcc-switches -fno-ident",
    "-finput-charset=utf-8 -fexec-charset=utf-8",
    "-Wa,--noexecstack -pipe",
    "-H",
    "-x c -P",
    "-trigraphs -fno-builtin -Wundef -Wunused-macros",
    "-finstrument-functions -fno-asynchronous-unwind-tables",
];

const GCC_FLAGS: &[&str] = &[
    "-fexec-charset=latin1",
    "-finput-charset=latin1",
    "-fdump-tree-original -fcallgraph-info",
    "-O1 -fprofile-generate",
    "-funsigned-bitfields -fsso-struct=big-endian",
    "-fdirectives-only",
    "-C -dD",
    "-Wp,-DVALUE=5,-MD,out/a.dep",
    "-Wp,-MMD,out/a.dep,-DVALUE=5,-MT,target",
    "-Xpreprocessor -MD -Xpreprocessor out/a.dep",
    "-g -gdwarf-4 -fworking-directory",
    "-g -O1 -fcompare-debug",
    "-dumpdir out/side- -fstack-usage",
];

const CLANG_FLAGS: &[&str] = &[
    "-g -fdebug-macro",
    "-fprofile-instr-generate -fcoverage-mapping",
    "-fsanitize=undefined -fsanitize-ignorelist=ignored",
    "-fsanitize=address -fsanitize-ignorelist=ignored",
    "-fprofile-instr-generate -fprofile-list=ignored",
    "-ftime-trace -fsave-optimization-record",
    "-MJ out/entry.json",
    "--serialize-diagnostics out/a.dia",
    "-Xclang -fpack-struct=1",
    "-Wp,-fpack-struct=2",
    "-Xpreprocessor -fshort-enums",
    "-fms-extensions -fblocks",
    "-Wp,-MMD,out/a.dep,-MP",
];

fn pragmas() -> Vec<Variant> {
    vec![
        top("#define WIRE 1\n#pragma pack(push, WIRE)"),
        top("#pragma pack(2)"),
        top("#define PACKED _Pragma(\"pack(1)\")\nPACKED"),
        top("#pragma GCC visibility push(hidden)"),
        top("#pragma weak tentative"),
        top("#pragma redefine_extname tentative renamed"),
        top("#define TEXT \"hello\"\n#pragma message TEXT"),
        top("#pragma GCC poison never"),
        top("#pragma push_macro(\"VALUE\")\n#undef VALUE\n#pragma pop_macro(\"VALUE\")"),
        top("#pragma ms_struct on"),
        top("#ident \"stamp\""),
        top("#line 500 \"generated.y\""),
        top("#if !__has_include(\"beside.h\")\n#error lost\n#endif"),
        top("#define HEADER \"second.h\"\n#include HEADER"),
        Variant { statement: "printf(\"%d %d\\n\", __COUNTER__, __INCLUDE_LEVEL__);", ..top("") },
        Variant {
            flags: "-Wall",
            statement: "int idle;",
            ..top("#pragma GCC diagnostic ignored \"-Wunused-variable\"")
        },
        Variant { flags: "-Wall", statement: "int idle;", ..top("") },
        in_lambda("-O2", "", "_Pragma(\"GCC unroll 4\")"),
        in_lambda(
            "-O2 -fopenmp-simd",
            "#define LANES 4",
            "_Pragma(\"omp simd safelen(LANES) reduction(+:sum)\")",
        ),
    ]
}

/// All that can be seen of a build, with the function under one name.
fn observe(cc: &str, variant: &Variant, is_by_hand: bool) -> String {
    let body = BODY.replace("@loop", variant.in_lambda);
    let (function, lambda, prefix) = match is_by_hand {
        true => (format!("static inline int plainc_by_hand{body}"), "plainc_by_hand".into(), ""),
        false => (String::new(), format!("[]{body}"), "plainc"),
    };
    let text = PROGRAM
        .replace("@top", variant.top)
        .replace("@statement", variant.statement)
        .replace("@function", &function)
        .replace("@lambda", &lambda);
    let names_itself = |name| format!("static const char *{name}(void) {{ return __FILE__; }}\n");
    let default = "#ifndef VALUE\n#define VALUE 1\n#endif\n";
    let sandbox = Sandbox::new();
    sandbox.write("src/a.c", text).write("src/beside.h", names_itself("beside") + default);
    sandbox.write("src/second.h", "int second;\n").write("beside.h", "#error the wrong one\n");
    sandbox.write("include/searched.h", names_itself("searched")).write("out/.keep", "");
    sandbox.write("include/forced.h", "#define VALUE 7\n").write("ignored", "src:src/a.c\n");

    // Two kinds of symbol are checksums: of a function's name, and of the predefined macros, to
    // which plainc adds `__BASE_FILE__`.
    let flags = variant.flags;
    let script = format!(
        r#"set -e
        export CCACHE_DIR=$PWD/../cache
        {prefix} {cc} {flags} -Iinclude -c src/a.c -o out/a.o
        find . -type f | sort
        find . -name '*.d' -o -name '*.dep' -o -name entry.json | xargs -r cat
        nm -P out/a.o | cut -d ' ' -f 1,2 | grep -vE '^(wm4.0|__covrec)'
        readelf -SW out/a.o | sed -n 's/^ *\[ *[1-9][0-9]*\] \([^ ]*\).*/\1/p'
        readelf -sW out/a.o | grep -c HIDDEN || true
        strings -n 3 out/a.o | grep -oE '[-A-Za-z_./<]*(\.[chy]$|stdin)' | sort -u
        {cc} $(echo {flags} | grep -oE -e '-fsanitize=[a-z]*|--coverage|-fprofile[a-z-]*generate') out/a.o
        ASAN_OPTIONS=detect_leaks=0 ./a.out
        find . -name '*.gcda'"#
    );
    let ran = sandbox.ok(&script);
    assert!(sandbox.leftovers().is_empty(), "{ran}");
    let seen = format!("{}{}", ran.stdout, ran.stderr);
    let root = sandbox.path("").parent().unwrap().display().to_string();
    let mut lines: Vec<_> = seen.replace(&root, "").lines().map(with_one_name).collect();
    // The order of symbols goes by their names.
    lines.sort();
    lines.join("\n")
}

fn with_one_name(line: &str) -> String {
    let Some((before, name)) = line.split_once("plainc_") else { return line.into() };
    let after = name.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
    format!("{before}FUNCTION{after}")
}

fn assert_alike(cc: &str, variants: impl IntoIterator<Item = Variant>) {
    in_parallel(&sample(9, variants), |variant| {
        let [by_hand, wrapped] = [true, false].map(|it| observe(cc, variant, it));
        let only_in = |own: &str, other: &str| -> Vec<String> {
            own.lines()
                .filter(|line| !other.lines().any(|it| it == *line))
                .map(Into::into)
                .collect()
        };
        assert!(
            by_hand == wrapped,
            "{cc} {} {:?}:\nonly by hand: {:#?}\nonly through the wrapper: {:#?}",
            variant.flags,
            variant.top,
            only_in(&by_hand, &wrapped),
            only_in(&wrapped, &by_hand),
        );
    });
}

#[test]
fn options_of_gcc() {
    assert_alike("gcc", FLAGS.iter().chain(GCC_FLAGS).copied().map(flags));
}

#[test]
fn options_of_clang() {
    if !runs_costly_test() {
        return;
    }
    let Some(clang) = clang() else { return };
    assert_alike(clang, FLAGS.iter().chain(CLANG_FLAGS).copied().map(flags));
}

#[test]
fn pragmas_of_gcc() {
    let own = [
        top("#pragma scalar_storage_order big-endian"),
        top("#pragma GCC optimize(\"O2\")"),
        in_lambda("-O2", "", "_Pragma(\"GCC ivdep\")"),
    ];
    assert_alike("gcc", pragmas().into_iter().chain(own));
}

#[test]
fn pragmas_of_clang() {
    let Some(clang) = clang() else { return };
    let own = [
        top("#pragma clang section text=\"own_text\""),
        top("#pragma options align=packed"),
        top("#pragma STDC FP_CONTRACT OFF"),
        in_lambda("-O2", "#define TIMES 4", "_Pragma(\"clang loop unroll_count(TIMES)\")"),
        in_lambda("-O2", "#define TIMES 4", "_Pragma(\"unroll TIMES\")"),
    ];
    assert_alike(clang, pragmas().into_iter().chain(own));
}

/// A launcher needs a file, so the text takes another way to the compiler.
#[test]
fn behind_a_launcher() {
    let variants = [
        flags("-g -MMD -Wall"),
        flags("-g -ffile-prefix-map=src=/mapped"),
        flags("-g --coverage"),
        flags("-include include/forced.h -fstack-usage"),
        top("#define WIRE 1\n#pragma pack(push, WIRE)"),
        top("#define HEADER \"second.h\"\n#include HEADER"),
    ];
    for cc in compilers().into_iter().filter(|_| has_tools(&["ccache"])) {
        assert_alike(&format!("ccache {cc}"), variants);
    }
}
