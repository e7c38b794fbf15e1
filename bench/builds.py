"""How long a user waits for the compiler, beside the first release."""

import shutil
import subprocess
import tarfile
from pathlib import Path

from programs import ROOT, Motecache, Run, timed
from timing import Bench, Job, Target

RELEASE = "9d5a678"
RELEASE_FOLDER = ROOT / "target" / f"release-{RELEASE}"
# "In seconds".
MOST_REBUILD_S = 10


def cargo(command: str, crate: Path, *words: str) -> list[str]:
    return ["cargo", command, "--release", f"--manifest-path={crate / 'Cargo.toml'}", *words]


def release_source() -> Path:
    if not RELEASE_FOLDER.exists():
        archive = RELEASE_FOLDER.with_suffix(".tar")
        archive.parent.mkdir(exist_ok=True)
        subprocess.run(["git", "archive", f"--output={archive}", RELEASE], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(RELEASE_FOLDER, filter="data")
    return RELEASE_FOLDER


def first_release() -> Motecache:
    target = release_source() / "target"
    subprocess.run(cargo("build", release_source(), f"--target-dir={target}"), check=True)
    return Motecache(target / "release/motecache")


def build(bench: Bench) -> list[Target]:
    def first_command(source: Path) -> Job:
        subprocess.run(["cargo", "fetch", "--quiet"], cwd=source, check=True)

        def from_cold() -> Run:
            shutil.rmtree(bench.folder / "cold", ignore_errors=True)
            return timed(cargo("run", source, f"--target-dir={bench.folder / 'cold'}", "--", "run", "--json"))

        return from_cold

    runs = bench.in_turn({RELEASE: first_command(release_source()), "now": first_command(ROOT)})
    for name, run in runs.items():
        print(f"{name:<8}{run.wall_s:6.1f} s from a cold build, of which the run takes {run.output['wall_s']:.1f} s")
    ratio = runs["now"].wall_s / runs[RELEASE].wall_s
    return [Target(f"the first command, times its time at {RELEASE}", ratio, most=1)]


def rebuild(bench: Bench) -> list[Target]:
    example = ROOT / "examples/coin-flip"
    shutil.copy(ROOT / "Cargo.lock", example)
    subprocess.run(cargo("build", example), check=True)

    def after_an_edit() -> Run:
        (example / "src/main.rs").touch()
        return timed(cargo("build", example))

    wall_s = bench.in_turn({"edit": after_an_edit})["edit"].wall_s
    print(f"an outside protocol is compiled and linked again in {wall_s:.1f} s")
    return [Target("rebuilding an outside protocol, s", wall_s, most=MOST_REBUILD_S)]
