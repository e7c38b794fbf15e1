"""Runs programs, and polls for conditions."""

import subprocess
import time
from collections.abc import Callable, Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
STARTED = time.monotonic()


class Failed(Exception):
    """The check failed."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise Failed(message)


def log(text: str) -> None:
    print(f"[{time.monotonic() - STARTED:4.0f} s] {text}", flush=True)


def run(*command: str | Path, env: Mapping[str, str] | None = None) -> str:
    """The output of a program that must succeed."""
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, check=False, text=True)
    words = " ".join(map(str, command))[:200]
    require(done.returncode == 0, f"{words} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return done.stdout


def wait_until(what: str, condition: Callable[[], object], timeout_s: float = 120) -> None:
    """Polls `condition`, and ignores connection errors until the timeout."""
    deadline = time.monotonic() + timeout_s
    last_error = ""
    while time.monotonic() < deadline:
        try:
            if condition():
                return
        except OSError as error:
            last_error = f" ({error})"
        time.sleep(1)
    raise Failed(f"timed out after {timeout_s:.0f} s waiting until {what}{last_error}")
