name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  rust:
    name: ${{ matrix.step }}
    strategy:
      fail-fast: false
      matrix:
        step: [tests, lint_rust]
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      # A fixed version, so that a new release's lints cannot fail an unrelated change.
      - uses: dtolnay/rust-toolchain@master
        with:
          toolchain: "1.95"
          components: clippy, rustfmt
      - run: .ci/run ${{ matrix.step }}

  lint-others:
    runs-on: ubuntu-24.04
    # .ci/run installs Debian's linters.
    container: rust:1.95-bookworm
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      - run: apt-get update -qq && apt-get install -qq python3-venv
      - run: .ci/run tools lint_others

  oldest-rust:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      - uses: dtolnay/rust-toolchain@master
        with:
          toolchain: "1.90" # rust-version in Cargo.toml
      - run: cargo check --workspace --all-targets --locked

  cargo-deny:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          rust-version: stable
          arguments: --workspace

  # Node processes need Linux, so this covers the in-process engine and the Python package.
  macos:
    runs-on: macos-15
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      - uses: dtolnay/rust-toolchain@stable
      - uses: actions/setup-python@v6
        with: {python-version: "3.11"}
      - run: cargo build --release --locked
      - run: target/release/motecache run --engine in-process
      - run: pip install .
      - name: Compare a Python protocol with a built-in one
        shell: python
        run: |
          import motecache

          protocols = ["hybrid", "examples/python/coin_flip.py"]
          small = {"topology.nodes": 15, "workload.requests_per_node": 10}
          print(motecache.compare("nicoca", protocols=protocols, seeds=2, **small).answer)
