//! ccache, sccache and distcc work behind the wrapper.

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
fn sccache_gets_hits_and_sees_changes() {
    if !has_tools(&["sccache"]) {
        return;
    }
    let (home, port) = (Sandbox::new(), free_port());
    let settings = format!("export SCCACHE_SERVER_PORT={port} SCCACHE_IDLE_TIMEOUT=120");
    let serve = "SCCACHE_DIR=$PWD SCCACHE_START_SERVER=1 SCCACHE_NO_DAEMON=1 exec sccache 2>log";
    let process = home.command(&format!("{settings}; {serve}")).spawn().unwrap();
    let _server = Server::listening(home, process, port);
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("src/a.c", format!("#include \"a.h\"\n{ANSWER}"));
        let hits_of_build = |header| {
            let build = format!(
                "sccache -z >/dev/null; plainc sccache {cc} -g -Wall -MD -c src/a.c -o a.o"
            );
            let script =
                format!("{settings}; rm -f a.o a.d; {build} && sccache -s --stats-format json");
            let ran = sandbox.write("src/a.h", header).ok(&script);
            assert!(sandbox.read_text("a.d").starts_with("a.o: src/a.c"));
            let report: serde_json::Value = serde_json::from_str(&ran.is_quiet().stdout).unwrap();
            report["stats"]["cache_hits"]["counts"]["C/C++"].as_u64().unwrap_or(0)
        };
        assert_eq!(
            ["int first;", "int first;", "int second;"].map(hits_of_build),
            [0, 1, 0],
            "{cc}"
        );
        sandbox.ok(&format!("nm a.o | grep -q second && {cc} a.o && ./a.out")).prints("42\n");
        sandbox.exits(1, "grep -a plainc[-0-9a-f] a.o");
    }
}

#[test]
fn distcc_compiles_on_a_worker_that_has_no_plainc() {
    if !has_tools(&["distcc", "distccd"]) {
        return;
    }
    let worker = start_worker();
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

#[test]
fn a_distcc_worker_sends_back_the_proof_of_its_jumps() {
    if !has_tools(&["distcc", "distccd"]) {
        return;
    }
    let (worker, sandbox) = (start_worker(), Sandbox::new());
    sandbox.write("a.c", "int g(int);\nint f(int n) { return goto g(n); }\n");
    let settings =
        format!("DISTCC_DIR=$PWD DISTCC_FALLBACK=0 DISTCC_HOSTS=127.0.0.1:{}", worker.port);
    sandbox.ok(&format!("{settings} plainc cc distcc gcc -O2 -c a.c")).prints("").is_quiet();
    assert!(!sandbox.ok("nm a.o").stdout.contains("plainc_"));
    wait_until("the worker's log", || worker.sandbox.read_text("log").contains("COMPILE_OK"));
}

fn start_worker() -> Server {
    let (sandbox, port) = (Sandbox::new(), free_port());
    // The worker runs only the listed compilers, and gives up root, so it must reach its files.
    let script = format!(
            "for cc in {compilers} $(gcc -dumpmachine)-gcc; do command -v $cc; done >allowed
             chmod 755 .. . && chmod 644 allowed && chmod 1777 $TMPDIR
             DISTCC_CMDLIST=$PWD/allowed PATH=/usr/bin:/bin exec distccd --daemon --no-detach --no-fork \
             --listen 127.0.0.1 --allow 127.0.0.1 --port {port} --log-stderr --log-level info 2>log",
            compilers = compilers().join(" ")
        );
    let process = sandbox.command(&script).spawn().unwrap();
    Server::listening(sandbox, process, port)
}

fn free_port() -> u16 {
    TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port()
}

/// A process of the test's own, on the loopback interface.
struct Server {
    sandbox: Sandbox,
    process: Child,
    port: u16,
}

impl Server {
    fn listening(sandbox: Sandbox, process: Child, port: u16) -> Self {
        let server = Self { sandbox, process, port };
        wait_until("the server", || TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok());
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
