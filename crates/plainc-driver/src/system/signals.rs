//! Stops our child processes and removes our temporary files when a signal ends the process.

use std::ffi::c_int;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;
use signal_hook::low_level::emulate_default_handler;

use super::leftovers::leftovers;
use super::unfinished::Unfinished;

static WANTED: AtomicBool = AtomicBool::new(false);

/// Lets the driver handle the signals that end a process, from its first temporary file on.
///
/// This is for an application to call; a library should leave signals alone.
pub fn clean_up_on_signals() {
    WANTED.store(true, Ordering::Relaxed);
}

/// Starts the watching thread once. Most runs of the wrapper make no file, and never pay for it.
pub(super) fn watch() {
    static STARTED: Once = Once::new();
    if WANTED.load(Ordering::Relaxed) {
        // Without the thread, only the tidying is lost.
        STARTED.call_once(|| start_watching().unwrap_or_default());
    }
}

fn start_watching() -> io::Result<()> {
    let wanted = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ];
    let mut signals =
        SignalsInfo::<WithRawSiginfo>::new(wanted.into_iter().filter(|&one| !is_ignored(one)))?;
    // Once `SIGXFSZ` is caught, a write past the size limit fails like one to a full disk.
    let respond_to_all = move || {
        signals.forever().filter(|info| info.si_signo != SIGXFSZ).for_each(|info| respond(&info));
    };
    thread::Builder::new().name("signals".into()).spawn(respond_to_all).map(drop)
}

fn respond(info: &libc::siginfo_t) {
    let leftovers = leftovers();
    if let Some(program) = leftovers.program {
        if !came_from_the_terminal(info) {
            send(info.si_signo, program);
        }
        return;
    }
    for &compiler in &leftovers.compilers {
        send(info.si_signo, compiler);
    }
    leftovers.files.iter().for_each(Unfinished::remove);
    for directory in &leftovers.directories {
        // A dying compiler may add a file to it while we empty it.
        let _ = (0..3).any(|_| fs::remove_dir_all(directory).is_ok());
    }
    let _ = emulate_default_handler(info.si_signo);
}

/// A terminal signals its whole process group, so the program has its own copy.
fn came_from_the_terminal(info: &libc::siginfo_t) -> bool {
    cfg!(target_os = "linux") && info.si_code > 0
}

/// A signal that `nohup` or a shell turned off must stay off, for our children too.
#[allow(unsafe_code, reason = "the standard library cannot ask for a signal's disposition")]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeroes are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[allow(unsafe_code, reason = "the standard library sends only SIGKILL")]
fn send(signal: c_int, child: u32) {
    // SAFETY: `kill` touches no memory of ours.
    unsafe { libc::kill(child as libc::pid_t, signal) };
}
