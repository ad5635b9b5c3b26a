//! Tail calls on small targets, and what is refused there.

use plainc_tests::{Sandbox, clang, compilers, has_tools, in_parallel, runs_costly_test, sample};

use super::{SMALL_STACK, sandbox};

const BARE: &str = "-Wall -Wextra -Werror -ffreestanding -nostdlib -static freestanding.c pong.c";

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
#[test]
fn a_program_without_any_library_runs() {
    for cc in compilers() {
        for flags in sample(2, ["-O0", "-O2", "-O0 -g", "-O2 -fhosted"]) {
            let build = format!("plainc cc --tail-calls=trampoline {cc} {BARE} {flags}");
            sandbox().ok(&format!("{build} && {SMALL_STACK} ./a.out"));
        }
    }
}

#[test]
fn freestanding_threads_keep_their_chains_apart() {
    let case = plainc_tests::root().join("fixtures/cases/tail-calls/many-threads.c");
    for cc in compilers() {
        let build = format!("plainc cc --tail-calls=trampoline {cc} -g -ffreestanding -pthread");
        let sandbox = Sandbox::new();
        sandbox
            .ok(&format!("{build} -c {} -o a.o && {cc} -pthread a.o", plainc_tests::quote(&case)));
        // A freestanding `main` need not return 0.
        sandbox.sh("./a.out").prints("1324872248 3956919106 4088012348\n");
        assert!(!sandbox.ok("readelf -sW a.o").stdout.contains(" TLS "));
    }
}

#[test]
fn a_cortex_m0_program_links_and_runs() {
    if !has_tools(&["arm-none-eabi-gcc", "qemu-arm", "ld.lld-19"]) {
        return;
    }
    let clang = clang().map(|cc| format!("{cc} --target=thumbv6m-none-eabi --ld-path=ld.lld-19"));
    for cc in ["arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb".into()].into_iter().chain(clang) {
        for level in ["-O0", "-Os"] {
            sandbox().ok(&format!("plainc cc {cc} {level} {BARE} && qemu-arm -s 65536 a.out"));
        }
    }
}

#[test]
fn an_avr_program_runs_with_interrupts() {
    if !has_tools(&["avr-gcc", "simavr"]) {
        return;
    }
    let clang = clang().map(|cc| format!("{cc} --target=avr"));
    for cc in ["avr-gcc -std=gnu11".into()].into_iter().chain(clang) {
        for level in sample(2, ["-Os", "-O0"]) {
            let compile = format!(
                "plainc cc {cc} -mmcu=atmega328p {level} -Wall -Wextra -Werror -Wno-attributes -c avr.c pong.c"
            );
            let run = "avr-gcc -mmcu=atmega328p avr.o pong.o && timeout 60 simavr -m atmega328p -f 8000000 a.out 2>&1";
            let ran = sandbox().ok(&format!("{compile} && {run}"));
            assert!(ran.stdout.contains("undisturbed"), "{ran}");
        }
    }
}

#[test]
fn two_units_link_for_windows() {
    if !runs_costly_test() {
        return;
    }
    let Some(cc) = clang().filter(|_| has_tools(&["lld-link-19", "x86_64-w64-mingw32-gcc"])) else {
        return;
    };
    let sandbox = sandbox();
    sandbox.write("a.c", "long pong(long, long);\nlong ping(long n, long s) { return goto n ? pong(n - 1, s) : s; }\nint main(void) { return (int)ping(9, 0); }\n");
    sandbox.write("rally.h", "long ping(long, long);\n");
    // The C library has these.
    sandbox.write("runtime.c", "unsigned _tls_index; char _tls_array[1];\n");
    let build = "plainc cc --tail-calls=trampoline";
    for arch in ["x86_64", "i686", "aarch64"] {
        sandbox.ok(&format!(
            "{build} {cc} --target={arch}-pc-windows-msvc -Werror -c a.c pong.c runtime.c"
        ));
        sandbox.ok("lld-link-19 /entry:main /subsystem:console /nodefaultlib a.o pong.o runtime.o");
    }
    sandbox.ok(&format!("{build} x86_64-w64-mingw32-gcc -Werror a.c pong.c")).is_quiet();
    sandbox.ok(&format!("{build} {cc} --target=x86_64-w64-mingw32 -Werror -c a.c pong.c && x86_64-w64-mingw32-gcc a.o pong.o")).is_quiet();
}

#[test]
fn no_back_end_meets_a_tail_call_that_it_cannot_make() {
    if !runs_costly_test() {
        return;
    }
    let Some(cc) = clang() else { return };
    let targets = "thumbv6m-none-eabi bpf powerpc64le-linux-gnu thumbv8m.base-none-eabi armv7-linux-gnueabihf \
        riscv32 avr msp430 mips-linux-gnu s390x-linux-gnu sparcv9-linux-gnu loongarch64-linux-gnu hexagon \
        wasm32 i386-linux-gnu powerpc-linux-gnu arm64-apple-macos nvptx64";
    let sandbox = Sandbox::new();
    sandbox.write("few.c", "int g(int);\nint f(int n) { return goto g(n); }\n");
    let list =
        |word: &str| ('a'..='i').map(|name| format!("{word}{name}")).collect::<Vec<_>>().join(", ");
    let (parameters, arguments) = (list("long "), list("1 + "));
    sandbox.write("many.c", format!("long (*next)({parameters});\nlong own({parameters}) {{ return goto next({arguments}); }}\n"));
    in_parallel(&sample(4, targets.split_whitespace()), |target| {
        for (mode, file) in
            [("musttail", "few.c"), ("musttail", "many.c"), ("auto", "few.c"), ("auto", "many.c")]
        {
            let flags = format!("--target={target} -w -fno-crash-diagnostics -S -o -");
            let ran = sandbox.sh(&format!(
                "plainc cc --tail-calls={mode} --message-format=short {cc} {flags} {file}"
            ));
            let is_refused = ran.stderr.starts_with(&format!("{file}:2:"))
                && ran.stderr.contains("plainc::tail");
            let may_be_refused = mode == "musttail" || ["bpf", "nvptx64"].contains(target);
            assert!(ran.status == 0 || (is_refused && may_be_refused), "{ran}");
        }
    });
}
