//! A program under test, run as a process of its own.

use crate::examples::example;
use crate::wire::Wire;
use std::io::{BufRead, BufReader, Read};
use std::net::SocketAddr;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

/// How long a program may take over anything, before its test fails instead of hanging.
const PATIENCE: Duration = Duration::from_secs(30);

/// `target` is a process id, or a group's with a minus.
pub(crate) fn signal(target: &str, name: &str) -> bool {
    Command::new("sh").args(["-c", &format!("kill -s {name} -- {target}")]).status().unwrap().success()
}

/// Waits for a process to end, and kills it if it does not.
#[track_caller]
pub(crate) fn exit_of(child: &mut Child) -> ExitStatus {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait().unwrap() {
            return status;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let _ = child.kill();
    panic!("the program did not end within {PATIENCE:?}")
}

/// `Command::output`, with a time limit.
#[track_caller]
pub(crate) fn output(command: &mut Command) -> Output {
    output_of(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
}

/// `Child::wait_with_output`, with a time limit. Both outputs must be pipes.
#[track_caller]
pub(crate) fn output_of(mut child: Child) -> Output {
    let stdout = read_aside(child.stdout.take().unwrap());
    let stderr = read_aside(child.stderr.take().unwrap());
    let status = exit_of(&mut child);
    let [stdout, stderr] = [stdout, stderr].map(|pipe| pipe.recv_timeout(PATIENCE).unwrap());
    Output { status, stdout, stderr }
}

fn read_aside(mut pipe: impl Read + Send + 'static) -> Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        pipe.read_to_end(&mut bytes).unwrap();
        let _ = sender.send(bytes);
    });
    receiver
}

/// What a program prints, line by line.
pub(crate) struct Lines(Receiver<String>);

impl Lines {
    pub(crate) fn of(pipe: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        let mut lines = BufReader::new(pipe).lines().map_while(Result::ok);
        std::thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
        Self(receiver)
    }

    /// The next lines, of which the last is the first to hold `text`.
    #[track_caller]
    pub(crate) fn up_to(&self, text: &str) -> Vec<String> {
        let deadline = Instant::now() + PATIENCE;
        let mut lines: Vec<String> = Vec::new();
        while !lines.last().is_some_and(|line| line.contains(text)) {
            match self.0.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(line) => lines.push(line),
                Err(reason) => panic!("the program did not print {text:?} ({reason}), only {lines:#?}"),
            }
        }
        lines
    }
}

pub(crate) struct Program {
    pub(crate) child: Child,
    pub(crate) address: SocketAddr,
    /// What it printed until it listened.
    pub(crate) first_lines: Vec<String>,
    pub(crate) stderr: Lines,
}

fn address_in(line: &str) -> SocketAddr {
    line.split("://").nth(1).unwrap().trim().parse().unwrap()
}

impl Program {
    pub(crate) fn example(name: &str) -> Self {
        Self::start(Command::new(example(name)).arg("127.0.0.1:0"))
    }

    /// Starts an example after a shell command such as `ulimit`.
    pub(crate) fn limited(limit: &str, name: &str) -> Self {
        Self::start(Command::new("sh").args(["-c", &format!("{limit}; exec \"$0\" 0")]).arg(example(name)))
    }

    pub(crate) fn start(command: &mut Command) -> Self {
        let mut program = Self::until("listening on", command);
        program.address = address_in(program.first_lines.last().unwrap());
        program
    }

    /// Starts it, and waits for a line that holds `text`.
    pub(crate) fn until(text: &str, command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let stderr = Lines::of(child.stderr.take().unwrap());
        let mut program = Self { child, stderr, address: ([0; 4], 0).into(), first_lines: Vec::new() };
        program.first_lines = program.stderr.up_to(text);
        program
    }

    #[track_caller]
    pub(crate) fn line_with(&mut self, text: &str) -> String {
        self.stderr.up_to(text).pop().unwrap()
    }

    #[track_caller]
    pub(crate) fn wait(&mut self) -> ExitStatus {
        exit_of(&mut self.child)
    }

    pub(crate) fn signal(&self, name: &str) {
        assert!(signal(&self.child.id().to_string(), name));
    }

    pub(crate) fn next_address(&mut self) -> SocketAddr {
        address_in(&self.line_with("listening on"))
    }

    pub(crate) fn restart(&mut self) {
        self.signal("HUP");
        assert_eq!(self.next_address(), self.address);
    }

    pub(crate) async fn connect(&self) -> Wire {
        Wire::connect(self.address).await
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
