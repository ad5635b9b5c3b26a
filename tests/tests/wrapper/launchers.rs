//! ccache and distcc work behind the wrapper.

use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::Child;

use plainc_tests::{ANSWER, Sandbox, compilers, has_tools, wait_until};

#[test]
fn ccache_gets_hits_and_sees_changes() {
    if !has_tools(&["ccache"]) {
        return;
    }
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", format!("#include \"a.h\"\n{ANSWER}")).write("a.h", "int first;\n");
        let hits_after_build = || {
            let build = format!("rm -f a.o a.d && plainc cc ccache {cc} -g -O2 -Wall -MD -c a.c");
            let script = format!("export CCACHE_DIR=$PWD/cache; {build} && ccache --print-stats");
            let statistics = sandbox.ok(&script).is_quiet().stdout.clone();
            assert!(sandbox.read_text("a.d").starts_with("a.o: a.c"));
            let counts = statistics.lines().filter_map(|line| line.split_once("_cache_hit\t"));
            counts.map(|(_, count)| count.parse::<u32>().unwrap()).sum::<u32>()
        };
        assert_eq!([hits_after_build(), hits_after_build()], [0, 1], "{cc}");
        sandbox.write("a.h", "int second;\n");
        assert_eq!(hits_after_build(), 1, "{cc}");
        sandbox.ok(&format!("nm a.o | grep -q second && {cc} a.o && ./a.out")).prints("42\n");
    }
}

#[test]
fn distcc_compiles_on_a_worker_that_has_no_plainc() {
    if !has_tools(&["distcc", "distccd"]) {
        return;
    }
    let worker = Worker::start();
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", ANSWER);
        let settings =
            format!("DISTCC_DIR=$PWD DISTCC_FALLBACK=0 DISTCC_HOSTS=127.0.0.1:{}", worker.port);
        sandbox
            .ok(&format!("{settings} plainc cc distcc {cc} -g -Wall -MD -c a.c -o a.o"))
            .is_quiet();
        sandbox.ok(&format!("{cc} a.o && ./a.out")).prints("42\n");
        assert!(sandbox.read_text("a.d").starts_with("a.o: a.c"));
        let is_logged =
            |line: &str| line.contains("COMPILE_OK") && line.contains(&format!("{cc} "));
        wait_until("the worker's log", || worker.sandbox.read_text("log").lines().any(is_logged));
    }
}

/// A `distccd` on the loopback interface.
struct Worker {
    sandbox: Sandbox,
    process: Child,
    port: u16,
}

impl Worker {
    fn start() -> Self {
        let sandbox = Sandbox::new();
        let port =
            TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port();
        // The worker runs only the listed compilers, and gives up root, so it must reach its files.
        let script = format!(
            "for cc in {compilers} $(gcc -dumpmachine)-gcc; do command -v $cc; done >allowed
             chmod 755 .. . && chmod 644 allowed && chmod 1777 $TMPDIR
             DISTCC_CMDLIST=$PWD/allowed PATH=/usr/bin:/bin exec distccd --daemon --no-detach --no-fork \
             --listen 127.0.0.1 --allow 127.0.0.1 --port {port} --log-stderr --log-level info 2>log",
            compilers = compilers().join(" ")
        );
        let worker = Self { process: sandbox.command(&script).spawn().unwrap(), sandbox, port };
        wait_until("the worker", || TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok());
        worker
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
