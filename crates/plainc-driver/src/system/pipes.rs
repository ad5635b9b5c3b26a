//! Feeds and drains the pipes of a child process, all at once, so that none blocks.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::process::Child;

use libc::{POLLIN, POLLOUT, c_int, c_short, pollfd};
use plainc_syntax::Source;

/// Further messages are dropped, so that a compiler that never stops cannot fill the memory.
const MAX_MESSAGE_BYTES: usize = 64 << 20;

/// A compiler writes a line or a page at a time, and waking for each costs a few percent of a small
/// compile. So while less than this comes at once, the pipes are left to fill for a moment.
const SMALL_BATCH: usize = 16 << 10;
const LONGEST_PAUSE_MS: c_int = 4;
/// Bounds one turn, so that the limits hold against a writer that is as fast as we are.
const LARGEST_BATCH: u64 = 1 << 20;

/// Gives the child's output, cut off just beyond [`Source::MAX_SIZE`], and its messages. A stream
/// that is no pipe is left alone.
pub(super) fn communicate(child: &mut Child, mut input: &[u8]) -> io::Result<(Vec<u8>, Vec<u8>)> {
    let mut stdin = child.stdin.take().map(nonblocking).transpose()?;
    let mut stdout = child.stdout.take().map(nonblocking).transpose()?;
    let mut stderr = child.stderr.take().map(nonblocking).transpose()?;
    let (mut output, mut messages, mut pause) = (Vec::new(), Vec::new(), 0);
    loop {
        feed(&mut stdin, &mut input);
        let batch = drain(&mut stdout, &mut output)? + drain(&mut stderr, &mut messages)?;
        messages.truncate(MAX_MESSAGE_BYTES);
        stdout.take_if(|_| output.len() > Source::MAX_SIZE);
        if stdin.is_none() && stdout.is_none() && stderr.is_none() {
            return Ok((output, messages));
        }
        pause = if batch < SMALL_BATCH { LONGEST_PAUSE_MS.min(pause + 1) } else { pause / 2 };
        // With no event named, the end of the child's output still ends the pause.
        wait([(&stdin, POLLOUT), (&stdout, 0), (&stderr, 0)], pause)?;
        wait([(&stdin, POLLOUT), (&stdout, POLLIN), (&stderr, POLLIN)], -1)?;
    }
}

/// Writes what fits, and closes the pipe at the end.
fn feed(pipe: &mut Option<File>, rest: &mut &[u8]) {
    pipe.take_if(|pipe| match pipe.write(rest) {
        Ok(length) => {
            *rest = &rest[length..];
            rest.is_empty()
        }
        // A compiler that stops reading says why itself.
        Err(cause) => !matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
    });
}

/// Reads what is there, closes the pipe at its end, and gives the number of bytes.
fn drain(pipe: &mut Option<File>, bytes: &mut Vec<u8>) -> io::Result<usize> {
    let Some(open) = pipe else { return Ok(0) };
    let before = bytes.len();
    match open.take(LARGEST_BATCH).read_to_end(bytes) {
        Ok(length) if (length as u64) < LARGEST_BATCH => *pipe = None,
        Err(cause) if cause.kind() != ErrorKind::WouldBlock => return Err(cause),
        _ => {}
    }
    Ok(bytes.len() - before)
}

#[allow(unsafe_code, reason = "the standard library has no such setting for a pipe")]
fn nonblocking(pipe: impl Into<OwnedFd>) -> io::Result<File> {
    let pipe = pipe.into();
    // SAFETY: the descriptor is open, and `fcntl` touches no memory of ours.
    match unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(pipe.into()),
    }
}

/// Waits for one of the events, or for a signal. A negative time has no limit.
#[allow(unsafe_code, reason = "the standard library cannot wait for several pipes")]
fn wait(events: [(&Option<File>, c_short); 3], milliseconds: c_int) -> io::Result<()> {
    let mut entries = events.map(|(pipe, events)| pollfd {
        fd: pipe.as_ref().map_or(-1, File::as_raw_fd),
        events,
        revents: 0,
    });
    // SAFETY: the pointer and the length are those of `entries`.
    if unsafe { libc::poll(entries.as_mut_ptr(), entries.len() as _, milliseconds) } != -1 {
        return Ok(());
    }
    let cause = io::Error::last_os_error();
    if cause.kind() == ErrorKind::Interrupted { Ok(()) } else { Err(cause) }
}

#[cfg(test)]
mod tests {
    use std::process::{Command, Stdio};

    use super::*;

    fn run(script: &str, input: &[u8]) -> (Vec<u8>, Vec<u8>) {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let streams = communicate(&mut child, input).unwrap();
        assert!(child.wait().unwrap().success());
        streams
    }

    #[test]
    fn no_stream_blocks_another() {
        let input: Vec<u8> = (0..3_000_000_u32).map(|count| count as u8).collect();
        assert!(
            run("head -c 200000 /dev/zero >&2; cat", &input) == (input.clone(), vec![0; 200_000])
        );
        assert!(run("exec >&2; cat", &input) == (Vec::new(), input));
        assert_eq!(run("cat; echo end", b""), (b"end\n".to_vec(), Vec::new()));
    }
}
