use serde_json::Value;

pub use crate::support::TestDir;

const SMALL: &str = "\
[topology]\nnodes = 6\ndegree = 3\n\
[items]\ncount = 8\nmin_bytes = 100\nmax_bytes = 200\n\
[workload]\nrequests_per_node = 6\ninterval_s = 2\n";

/// A working directory that holds `small.toml`.
pub fn small_study() -> TestDir {
    let dir = TestDir::new();
    dir.write("small.toml", SMALL);
    dir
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
