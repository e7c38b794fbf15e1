#!/usr/bin/env python3
"""Brings up the Compose and Swarm stacks without pulling an image, injects faults, and removes them.

Needs a Debian host with Docker, Compose, cargo, and the packages gcc, libc6-dev, prometheus and
busybox-static.
"""

import argparse
import math
import os
import random
import signal
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import dashboards
import stub_images
from commands import Failed, log, require, run, wait_until
from stack import Stack, get
from swarm import Swarm

RECOVERY_S = 30
# Longer than a request's timeout, so that the window includes failures.
RECOVERED_WINDOW_S = 15
MEMORY_LIMIT = 10e6
MOTES = 6
# From the last container's start until `up --wait` returns. Without a start period it is 300 s.
WAIT_LIMIT_S = 90
# A field small enough for a few motes, and a clock that passes the warm-up in seconds.
MOTE_VARIABLES = {"MOTECACHE_SCENARIO": "mote.toml", "MOTECACHE_SET": "topology.side_m=100", "MOTECACHE_SPEED": "15"}


def check_files() -> None:
    run("promtool", "check", "config", "--lint-fatal", "deploy/prometheus/prometheus.yml")
    run("promtool", "test", "rules", "checks/stack/alerts_test.yml")
    dashboards.check_references()
    log("promtool accepts the configuration and the alerts; the dashboards refer to nothing unknown")


def wait_for_all_nodes(stack: Stack) -> None:
    wait_until("all nodes are alive", lambda: stack.metrics().total("nodes_alive") == stack.node_count)


def wait_for_targets(stack: Stack) -> None:
    wait_until("every target is up", lambda: stack.query("up") == [1] * (stack.node_count + 1))


def make_stub_images(stack: Stack, build: bool, optimised: bool) -> None:
    stub_images.prometheus(stack.env["PROMETHEUS_IMAGE"], stack.name)
    stub_images.grafana(stack.env["GRAFANA_IMAGE"], stack.name)
    if build:
        stub_images.builder(stack.env["BUILDER_IMAGE"], stack.name, optimised)
    log("made the stub images; next is `up`" + (", which compiles the image" if build else ""))


def bring_up_motes(stack: Stack) -> None:
    variables = dict(MOTE_VARIABLES)
    if "--wait" not in run(*stack.command, "up", "--help"):
        log("NOT CHECKED: `up --wait`, which this Compose does not have")
        stack.up(MOTES, **variables)
        return
    engine = run("docker", "version", "--format={{.Server.Version}}").strip()
    if int(engine.split(".")[0]) < 27:
        log(f"NOT CHECKED: `up --wait` by the start period alone; Docker Engine {engine} needs a short interval")
        variables["MOTECACHE_HEALTH_INTERVAL"] = "10s"
    stack.up(MOTES, "--wait", **variables)
    returned = time.time()
    require(stack.metrics().total("nodes_joined") == stack.node_count, "`up --wait` returned before all had joined")
    started = max(datetime.fromisoformat(container["State"]["StartedAt"]) for container in stack.containers())
    waited_s = returned - started.timestamp()
    log(f"`up --wait` returned {waited_s:.0f} s after the last container started, with every node joined")
    require(waited_s < WAIT_LIMIT_S, "that is too long")


def wait_for_stack(stack: Stack) -> None:
    size = run("docker", "inspect", "--format={{.Size}}", stack.env["MOTECACHE_IMAGE"])
    log(f"the containers are up; the image has {int(size) / 1e6:.1f} MB")
    wait_for_all_nodes(stack)
    wait_for_targets(stack)
    log(f"{stack.node_count} nodes have joined, and Prometheus sees every target up")


def check_containers(stack: Stack) -> None:
    for container in stack.containers():
        name = container["Name"]
        require(container["Config"]["User"] not in ("", "0", "root"), f"{name} runs as root")
        health = container["Config"].get("Healthcheck") or {}
        require(health.get("StartPeriod"), f"{name} has no health check with a start period")
        for mount in container["Mounts"]:
            require(not mount["Source"].endswith(".sock"), f"{name} mounts a socket")
            require(mount["Type"] != "bind" or not mount["RW"], f"{name} can write to the host")
        for bindings in (container["HostConfig"]["PortBindings"] or {}).values():
            require(all(b["HostIp"] == "127.0.0.1" for b in bindings), f"{name} is exposed")
    for service in ("orchestrator", "node", "sink", "datacenter", "prometheus"):
        container = stack.containers(service)[0]
        run("docker", "exec", container["Id"], *container["Config"]["Healthcheck"]["Test"][1:])
    probe = 'test -r "$GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"'
    probe += " && wget -q -O /dev/null http://prometheus:9090/-/ready"
    run("docker", "exec", stack.container("grafana"), "sh", "-c", probe)
    page = get(stack.port, "/metrics")
    lint = subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=False)
    require(lint.returncode == 0, "promtool rejects the orchestrator's metrics")
    log("no container is root or exposed, and the health checks pass")


def measure(stack: Stack, seconds: float) -> None:
    before = stack.metrics()
    time.sleep(seconds)
    window = stack.metrics().since(before)
    events = window["event_lateness_seconds_count"]
    require(events, "the emulation made no progress")
    on_time = window['event_lateness_seconds_bucket{le="0.01"}'] / events
    log(
        f"{on_time:.2%} of {events:.0f} events in {seconds:.0f} s were within 10 ms (the aim is 99%)"
        f"; load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores"
    )
    [memory] = stack.query("max(motecache_node_resident_memory_bytes - motecache_node_cache_bytes)")
    log(f"the largest node holds {memory / 1e6:.1f} MB excluding its cache")
    require(memory < MEMORY_LIMIT, "that is over the limit")


def kill_and_restart(stack: Stack) -> None:
    containers = stack.sensor_containers()
    # Chosen by node slot, because the order in which containers join is not repeatable.
    slots = random.Random(1).sample(sorted(containers), stack.sensors // 5)
    victims = [containers[slot] for slot in slots]
    run("docker", "kill", *victims)
    killed = time.monotonic()
    time.sleep(RECOVERY_S - RECOVERED_WINDOW_S)
    before = stack.metrics()
    time.sleep(max(0, killed + RECOVERY_S - time.monotonic()))
    dead = stack.metrics()
    window = dead.since(before)
    completed = window['reachable_requests_total{outcome="completed"}']
    ended = window.total("reachable_requests_total")
    log(
        f"killed {len(victims)} containers; {RECOVERY_S - RECOVERED_WINDOW_S} to {RECOVERY_S} s later, "
        f"{completed:.0f} of {ended:.0f} requests with a path completed"
    )
    require(ended and completed >= 0.95 * ended, "that is under 95%")
    require(not any(dead.of_node("place_alive", slot) for slot in slots), "a killed node is still alive")
    firing = 'ALERTS{alertname="NodeDead", alertstate="firing"}'
    wait_until("an alert names each victim", lambda: len(stack.query(firing)) == len(victims))

    run("docker", "start", *victims)
    wait_for_all_nodes(stack)
    require(stack.sensor_containers() == containers, "containers came back in other node slots")
    back = stack.metrics()
    for slot in slots:
        before_j, after_j = (moment.of_node("place_battery_joules", slot) for moment in (dead, back))
        require(after_j <= before_j < back["battery_capacity_joules"], f"node {slot} has a new battery")
    log("the alerts fired; the restarted nodes are back in their slots, with their batteries")


def stop_pause_and_restart(stack: Stack) -> None:
    containers = stack.sensor_containers()
    stopped, paused, restarted = (containers[slot] for slot in "123")
    run("docker", "stop", stopped)
    run("docker", "pause", paused)
    wait_until(
        "the stopped and the paused node are down",
        lambda: not any(stack.metrics().of_node("place_alive", slot) for slot in "12"),
    )
    joins = stack.metrics()["joins_total"]
    run("docker", "restart", restarted)
    wait_until("the restarted node joins", lambda: stack.metrics()["joins_total"] > joins)
    run("docker", "start", stopped)
    run("docker", "unpause", paused)
    wait_for_all_nodes(stack)
    wait_for_targets(stack)
    log("nodes leave and return with stop, pause and restart")


def wait_for_data(stack: Stack, what: str, query: str) -> None:
    wait_until(f"{what} has data: {query}", lambda: any(map(math.isfinite, stack.query(query))))


def check_panels(stack: Stack, listening_is_free: bool) -> None:
    shown = []
    for query in dashboards.queries():
        if listening_is_free and "projected" in query.text:
            require(not stack.query(query.text), f"{query.panel} projects a lifetime, though listening is free")
        else:
            wait_for_data(stack, query.panel, query.text)
            shown.append(query)
    log(f"all {len(shown)} queries that apply have data")
    dashboards.check_top_five_panels(stack, shown)


def check_servers(stack: Stack) -> None:
    requested = 'motecache_node_requests_completed_total{role="sink"}'
    served = 'motecache_node_frames_sent_total{role="datacenter", traffic="data"}'
    for work in (requested, served):
        wait_for_data(stack, "the servers' work", f"min({work}) > 0")
    log("every server has work")


def check_motes(stack: Stack) -> None:
    check_panels(stack, listening_is_free=False)
    for what, query in {
        "responses over the air": 'motecache_hits_total{kind="global"} > 0',
        "sleeping radios": "motecache_max_radio_on_ratio > 0 < 0.2",
        "the cost of sleep": 'motecache_state_energy_joules_total{state="sleep"} > 0',
        "a lifetime of weeks": "motecache_projected_lifetime_seconds > 14 * 86400",
        "every mote's lifetime": f"count(motecache_place_projected_death_seconds) == {MOTES}",
    }.items():
        wait_for_data(stack, what, query)
    log("the motes sleep and answer, and Prometheus has their power and lifetimes")


def restart_orchestrator(stack: Stack) -> None:
    clock = stack.metrics()["clock_seconds"]
    run("docker", "restart", stack.container("orchestrator"))
    wait_for_all_nodes(stack)
    require(stack.metrics()["clock_seconds"] < clock, "the orchestrator did not restart its clock")
    wait_until("requests complete", lambda: stack.metrics()["requests_completed_total"] > 0)
    log("all nodes rejoined a restarted orchestrator")


def exercise(stack: Stack, swarm: Swarm, options: argparse.Namespace) -> None:
    check_files()
    make_stub_images(stack, build=options.image is None, optimised=not options.unoptimised)
    # Motes go first, so that no other run's samples can satisfy their checks.
    bring_up_motes(stack)
    swarm.check()  # Prometheus gathers the motes' samples meanwhile.
    wait_for_stack(stack)
    check_motes(stack)
    stack.up(options.nodes)
    wait_for_stack(stack)
    if options.save_binary:
        run(
            "docker",
            "cp",
            f"{stack.container('orchestrator')}:/bin/motecache",
            options.save_binary.resolve(),
        )
    check_containers(stack)
    if options.unoptimised:
        time.sleep(options.measure_s)  # Routes and caches warm up as they do while measuring.
    else:
        measure(stack, options.measure_s)
    kill_and_restart(stack)
    stop_pause_and_restart(stack)
    check_panels(stack, listening_is_free=True)
    dashboards.check_batteries(stack)
    check_servers(stack)
    restart_orchestrator(stack)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=100, help="how many sensors; at least 12")
    parser.add_argument("--image", help="test this image, and build none")
    parser.add_argument("--unoptimised", action="store_true", help="compile quickly, and measure no speed or memory")
    parser.add_argument("--measure-s", type=float, default=15, help="how long to measure lateness")
    parser.add_argument("--save-binary", type=Path, help="copy the image's motecache to this path")
    options = parser.parse_args()
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for number in signals:
        signal.signal(number, signal.default_int_handler)

    stack = Stack(options.image)
    swarm = Swarm(stack)
    try:
        exercise(stack, swarm, options)
    except (Failed, KeyboardInterrupt) as failure:
        log(f"FAILED: {str(failure) or 'interrupted'}")
        for orchestrator in stack.containers("orchestrator"):
            subprocess.run(["docker", "logs", "--tail=40", orchestrator["Id"]], check=False)
        return 1
    finally:
        for number in signals:
            signal.signal(number, signal.SIG_IGN)
        try:
            swarm.remove()
        finally:
            stack.remove()
    return 0


if __name__ == "__main__":
    sys.exit(main())
