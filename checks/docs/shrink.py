"""Runs motecache with fewer nodes, requests and seeds: shrink.py PROGRAM ARGUMENT..."""

import os
import sys

SETTINGS = {
    "topology.nodes": 16,
    "workload.requests_per_node": 2,
    "workload.start_s": 30,
    "workload.duration_s": 90,
    "region.slots": 2,
}
# The maximum value of each command's options.
OPTIONS: dict[str, dict[str, float]] = {
    "run": {},
    "bound": {},
    "compare": {"--seeds": 2},
    "sweep": {"--seeds": 1},
    "reproduce": {"--seeds": 1},
    "recommend": {"--budget-s": 2},
    "serve": {},
    "chaos": {"--watch": 5, "--count": 2},
}


def at_most(value: object, limit: float) -> object:
    """A value that is not a number is kept, so that motecache rejects it."""
    try:
        return limit if float(str(value)) > limit else value
    except ValueError:
        return value


def shrink(arguments: list[str]) -> list[str]:
    if not arguments or arguments[0] not in OPTIONS or "--merge" in arguments:
        return arguments
    if "--" in arguments:
        end = arguments.index("--")
        return shrink(arguments[:end]) + arguments[end:]
    command = arguments[0]
    words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--") else [word])]
    options, settings = dict(OPTIONS[command]), {} if command == "chaos" else dict(SETTINGS)
    if command == "serve":
        settings = {"topology.nodes": SETTINGS["topology.nodes"]}
    for at, (flag, value) in enumerate(zip(words, words[1:], strict=False), 1):
        key, _, setting = value.partition("=")
        if flag in OPTIONS[command]:
            words[at] = str(at_most(value, OPTIONS[command][flag]))
            options.pop(flag, None)
        elif flag in ("--set", "--vary") and key in SETTINGS:
            words[at] = f"{key}={at_most(setting, SETTINGS[key])}"
            settings.pop(key, None)
    words += [f"{flag}={limit}" for flag, limit in options.items()]
    if command == "reproduce" and "--claims" not in words:
        words += ["--claims", "N2,P7"]
    return words + [f"--set={key}={limit}" for key, limit in settings.items()]


if __name__ == "__main__":
    os.execv(sys.argv[1], [sys.argv[1], *shrink(sys.argv[2:])])
