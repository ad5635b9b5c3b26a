//! Real code: no syntax error, no diagnostic, and types and layouts that the compilers confirm.

use plainc_tests::{
    c_files, clang, compilers, foreign_headers, lua_sources, quote, root, runs_costly_test, sample,
    sqlite_sources,
};

use super::subject::{Counts, Judge};

fn conclude(what: &str, compiler: &str, counts: Counts, least_types: usize) {
    println!("{what}, {compiler}: {counts}");
    assert!(counts.untyped * 1000 <= counts.expressions, "too much has no type: {counts}");
    assert!(counts.types >= least_types && counts.offsets > 0, "too little is judged: {counts}");
}

#[test]
fn the_c_and_posix_headers() {
    for compiler in compilers() {
        for flags in ["-std=gnu2x -O2 -D_GNU_SOURCE -D_FORTIFY_SOURCE=2", "-std=c11"] {
            let command = format!("{compiler} {flags}");
            let counts = Judge::new(&command).file(&root().join("fixtures/checker/headers.c"), 1);
            conclude("headers", &command, counts, 1000);
            assert!(counts.bit_fields > 0);
        }
    }
}

#[test]
fn the_c_libraries_of_other_systems() {
    if !runs_costly_test() {
        return;
    }
    let Some((clang, folder)) = clang().zip(foreign_headers()) else { return };
    let systems: [(&str, &[&str], &str); 5] = [
        ("aarch64-apple-macos14", &["any-darwin-any"], "dispatch/dispatch.h mach/mach.h os/lock.h"),
        ("x86_64-unknown-freebsd14", &["x86_64-freebsd-none", "generic-freebsd"], "sys/event.h"),
        ("x86_64-linux-musl", &["x86_64-linux-musl", "generic-musl"], "sys/epoll.h"),
        ("x86_64-w64-mingw32", &["any-windows-any"], "winsock2.h windows.h"),
        ("i686-w64-mingw32", &["any-windows-any"], "winsock2.h windows.h"),
    ];
    let standard = std::fs::read_to_string(root().join("fixtures/checker/headers.c")).unwrap();
    let standard =
        standard.lines().filter_map(|it| it.strip_prefix("#include <")?.strip_suffix('>'));
    // That one is clang's own, and calls functions that FreeBSD does not declare.
    let standard = standard.filter(|&name| name != "tgmath.h");
    for (target, folders, own) in sample(5, systems) {
        let include = |name| format!("#if __has_include(<{name}>)\n#include <{name}>\n#endif\n");
        let text: String = own.split(' ').chain(standard.clone()).map(include).collect();
        let search: String = folders
            .iter()
            .map(|name| format!(" -idirafter {}", quote(folder.join(name))))
            .collect();
        let command = format!("{clang} --target={target} -nostdlibinc{search}");
        conclude(target, clang, Judge::new(&command).text(&text), 500);
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_intrinsics() {
    if !runs_costly_test() {
        return;
    }
    for compiler in compilers() {
        let judge = Judge::new(&format!("{compiler} -O2"));
        conclude("immintrin.h", compiler, judge.text("#include <immintrin.h>\n"), 10_000);
    }
}

#[test]
fn lua() {
    if !runs_costly_test() {
        return;
    }
    // One unit, as Lua's own `onelua.c` makes, so that the headers are read once.
    let mut text = String::from("#define LUA_CORE\n#define LUA_LIB\n#define LUA_USE_LINUX\n");
    for file in c_files(&lua_sources()) {
        text += &format!("#include \"{}\"\n", file.display());
    }
    for compiler in compilers() {
        conclude("Lua", compiler, Judge::new(compiler).text(&text), 40_000);
    }
}

#[test]
fn sqlite() {
    if !runs_costly_test() {
        return;
    }
    for compiler in compilers() {
        let counts = Judge::new(compiler).file(&sqlite_sources().join("sqlite3.c"), 5);
        conclude("SQLite", compiler, counts, 40_000);
        assert!(counts.bit_fields > 0);
    }
}
