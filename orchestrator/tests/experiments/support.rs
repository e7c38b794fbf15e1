use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

const SMALL: &str = "\
[topology]\nnodes = 6\ndegree = 3\n\
[items]\ncount = 8\nmin_bytes = 100\nmax_bytes = 200\n\
[workload]\nrequests_per_node = 6\ninterval_s = 2\n";

/// A working directory that holds `small.toml`.
pub struct TestDir(tempfile::TempDir);

impl TestDir {
    pub fn new() -> Self {
        let dir = Self(tempfile::tempdir().unwrap());
        dir.write("small.toml", SMALL);
        dir
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn start(&self, line: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_motecache"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Standard output and standard error of a command that must end with `status`.
    #[track_caller]
    pub fn run(&self, status: i32, line: &str) -> (String, String) {
        let output = self.start(line).wait_with_output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {errors}");
        (out, errors)
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, expected: &str) {
        let (_, errors) = self.run(2, line);
        assert!(errors.contains(expected), "{line}: {errors}");
    }
}

pub fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// A cell of the first row.
pub fn first_cell<'a>(csv: &'a str, column: &str) -> &'a str {
    let mut rows = csv.lines().map(|row| row.split(','));
    let index = rows.next().unwrap().position(|name| name == column).expect(column);
    rows.next().unwrap().nth(index).unwrap()
}
