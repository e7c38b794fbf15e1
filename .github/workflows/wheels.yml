# Builds the wheels and keeps them as artifacts. Nothing is published: see docs/releasing.md.
name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      - uses: actions/setup-python@v6
        with: {python-version: "3.11"}
      - uses: PyO3/maturin-action@v1
        with:
          maturin-version: v1.16.0
          manylinux: "2_28"
          args: --release --out dist
      - run: pip install dist/*.whl
      - run: python -c 'import motecache; print(motecache.run("mote").summary["digest"])'
      - uses: actions/upload-artifact@v7
        with:
          name: wheel-${{ matrix.runner }}
          path: dist/*.whl
          if-no-files-found: error
