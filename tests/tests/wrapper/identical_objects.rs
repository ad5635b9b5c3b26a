//! Real C comes through the wrapper unchanged.

use std::path::{Path, PathBuf};

use plainc_tests::{
    Sandbox, c_files, compilers, in_parallel, lua_sources, quote, runs_costly_test, sample,
    sqlite_sources, zlib_sources,
};

/// Compiles each file with and without the wrapper, and leaves the wrapper's objects.
fn assert_identical(sandbox: &Sandbox, command: &str, files: &[PathBuf]) {
    assert!(!files.is_empty());
    in_parallel(files, |file| {
        let object = Path::new(file.file_name().unwrap()).with_extension("o");
        let command = format!("{command} -c {} -o {}", quote(file), quote(&object));
        let (bare, bare_object) = (sandbox.ok(&command), sandbox.read(&object));
        let wrapped = sandbox.ok(&format!("rm {} && plainc cc {command}", quote(&object)));
        assert!(sandbox.read(&object) == bare_object, "{command} gives another object");
        assert_eq!(wrapped.stderr, bare.stderr);
    });
}

#[test]
fn lua_is_identical_and_runs_a_script() {
    if !runs_costly_test() {
        return;
    }
    let host = r#"
        #include <lauxlib.h>
        #include <lualib.h>
        int main(int count, char **words) {
            lua_State *state = luaL_newstate();
            luaL_openlibs(state);
            lua_register(state, "twice", [](lua_State *state) {
                lua_pushinteger(state, 2 * luaL_checkinteger(state, 1));
                return 1;
            });
            return luaL_dostring(state, words[count - 1]);
        }
    "#;
    let folder = lua_sources();
    for cc in compilers() {
        let sandbox = Sandbox::new();
        assert_identical(
            &sandbox,
            &format!("{cc} -g -Wall -Wextra -DLUA_USE_POSIX"),
            &c_files(&folder),
        );
        sandbox
            .write("host.c", host)
            .ok(&format!("plainc cc {cc} -I{} host.c *.o -lm", quote(&folder)));
        sandbox.ok("./a.out 'print((\"%d\"):format(twice(21)))'").prints("42\n");
    }
}

/// `-fstack-usage` rules out the wrapper's short cut, so these files are analysed.
#[test]
fn zlib_is_identical() {
    for cc in compilers() {
        let command = format!("{cc} -g -O1 -fstack-usage -DZ_HAVE_UNISTD_H");
        assert_identical(&Sandbox::new(), &command, &sample(4, c_files(&zlib_sources())));
    }
}

#[test]
fn sqlite_is_identical() {
    if !runs_costly_test() {
        return;
    }
    in_parallel(&compilers(), |cc| {
        assert_identical(
            &Sandbox::new(),
            &format!("{cc} -g"),
            &[sqlite_sources().join("sqlite3.c")],
        );
    });
}
