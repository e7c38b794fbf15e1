"""How long a user waits for the compiler."""

import shutil
import subprocess
from pathlib import Path

from programs import ROOT, Run, timed
from timing import Bench, Table

EXAMPLE = ROOT / "examples/coin-flip"


def build(bench: Bench) -> Table:
    def cargo(command: str, crate: Path, profile: str) -> list[str]:
        paths = [f"--manifest-path={crate / 'Cargo.toml'}", f"--target-dir={bench.folder / 'target'}"]
        return ["cargo", command, f"--profile={profile}", *paths]

    def rebuild() -> Run:
        (EXAMPLE / "src/main.rs").touch()
        return timed(cargo("build", EXAMPLE, "release"))

    subprocess.run(["cargo", "fetch", "--quiet"], cwd=ROOT, check=True)
    # A cold build takes minutes, so it is timed once.
    cold = timed([*cargo("run", ROOT, bench.profile), "--", "run", "--json"])
    print(f"the cold build and the run take {cold.wall_s:.0f} s, of which the run takes {cold.output['wall_s']:.0f} s")
    shutil.copy(ROOT / "Cargo.lock", EXAMPLE)
    subprocess.run(cargo("build", EXAMPLE, "release"), check=True)
    rebuild_s = bench.in_turn({"rebuild": rebuild})["rebuild"].wall_s
    return ["job", "seconds"], [
        ["cold build, then the default run", f"{cold.wall_s:.0f}"],
        ["rebuilding `examples/coin-flip`", f"{rebuild_s:.1f}"],
    ]
