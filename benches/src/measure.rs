//! Runs commands side by side and reports ratios.

use std::process::Stdio;
use std::time::Instant;

use plainc_tests::Sandbox;
use wait4::Wait4;

/// What a command and its children used.
#[derive(Clone, Copy)]
pub struct Usage {
    /// User and system time.
    pub seconds: f64,
    /// Time on the clock.
    pub elapsed: f64,
    /// The peak of the largest process.
    pub megabytes: f64,
}

pub struct Bench {
    pub sandbox: Sandbox,
    pub misses: u32,
}

impl Bench {
    /// Runs the commands in turn, `rounds` times. Noise only adds, so each keeps its least.
    pub fn measure<const N: usize>(&self, rounds: u32, scripts: [&str; N]) -> [Usage; N] {
        let mut least = [Usage { seconds: f64::MAX, elapsed: f64::MAX, megabytes: f64::MAX }; N];
        for _ in 0..rounds {
            for (script, least) in scripts.iter().zip(&mut least) {
                let start = Instant::now();
                let mut child =
                    self.sandbox.command(script).stdout(Stdio::null()).spawn().expect("sh starts");
                let ended = child.wait4().expect("sh ends");
                assert!(ended.status.success(), "failed: {script}");
                least.seconds =
                    least.seconds.min((ended.rusage.utime + ended.rusage.stime).as_secs_f64());
                least.elapsed = least.elapsed.min(start.elapsed().as_secs_f64());
                least.megabytes = least.megabytes.min(ended.rusage.maxrss as f64 / 1e6);
            }
        }
        least
    }

    pub fn ratio(&mut self, what: &str, ours: f64, peers: f64, unit: &str, target: f64) {
        let ratio = ours / peers;
        self.misses += u32::from(ratio > target);
        let verdict = if ratio > target { "  OVER" } else { "" };
        println!(
            "  {what:<54} {ratio:>6.2}  (target {target}; {ours:.3} and {peers:.3} {unit}){verdict}"
        );
    }
}
