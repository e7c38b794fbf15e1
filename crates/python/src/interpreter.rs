//! Finding Python, and starting the host's code in it.

use std::env;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

/// Names the interpreter.
pub(crate) const VARIABLE: &str = "MOTECACHE_PYTHON";

macro_rules! modules {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../motecache/", $name, ".py")))),*] };
}

/// The whole package, since a protocol's file may import any of its names.
pub(crate) const MODULES: &[(&str, &str)] = &modules![
    "__init__",
    "_cache",
    "_commands",
    "_context",
    "_host",
    "_link",
    "_loading",
    "_messages",
    "_neighbours",
    "_pickling",
    "_process",
    "_protocol",
    "_reads",
    "_results",
    "_settings",
    "_tables"
];

/// A command that expects [`MODULES`] on the socket that is its standard output.
pub(crate) fn command() -> Command {
    let mut command = Command::new(program());
    command
        .args(["-B", "-c", include_str!("bootstrap.py")])
        // The order of a set of strings must be the same in every process.
        .env("PYTHONHASHSEED", "0")
        // A json.py in the working directory must not shadow the standard one.
        .env("PYTHONSAFEPATH", "1")
        .env("PYTHONPATH", search_path())
        // The terminal's Ctrl-C must not reach Python, so that a run can shut down cleanly.
        .process_group(0);
    command
}

/// `PYTHONPATH` without its empty entries, which a stray colon leaves and which mean the working
/// directory.
fn search_path() -> OsString {
    let given = env::var_os("PYTHONPATH").unwrap_or_default();
    let folders = env::split_paths(&given).filter(|folder| !folder.as_os_str().is_empty());
    env::join_paths(folders).unwrap_or_default()
}

/// The interpreter that the user names, or else the one installed beside this program.
fn program() -> PathBuf {
    let beside = || Some(env::current_exe().ok()?.with_file_name("python3")).filter(|p| p.exists());
    let named = env::var_os(VARIABLE).filter(|name| !name.is_empty());
    named.map(PathBuf::from).or_else(beside).unwrap_or_else(|| "python3".into())
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_module_of_the_package_is_compiled_in() {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/motecache")).unwrap();
        let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
        let mut found: Vec<_> =
            names.filter_map(|n| Some(n.strip_suffix(".py")?.to_owned())).collect();
        found.sort();
        assert_eq!(found, super::MODULES.iter().map(|(name, _)| *name).collect::<Vec<_>>());
    }
}
