name: Release

on:
  push:
    tags: ["v*"]
  # A trial, which tests and builds but releases nothing.
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
      - run: rustup default stable && rustup update stable --no-self-update
      - name: Every test
        if: matrix.runner == 'ubuntu-24.04'
        run: scripts/test
      - name: The tests that need no other program
        if: matrix.runner != 'ubuntu-24.04'
        run: |
          scripts/need build-essential pkg-config libasound2-dev
          cargo test --locked --workspace --exclude velour-python --no-fail-fast
      - name: The plug-in in a CLAP host
        if: matrix.runner != 'ubuntu-24.04'
        run: |
          scripts/plugin --debug
          cargo test --locked --workspace --exclude velour-python --test clap -- --ignored --skip other_hosts::

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # A program runs on the glibc that it was built with, and on later ones.
          - { runner: ubuntu-24.04, container: "ubuntu:22.04", system: linux-x86_64 }
          - { runner: ubuntu-24.04-arm, container: "ubuntu:22.04", system: linux-aarch64 }
          - { runner: macos-15, system: macos-universal }
          - { runner: windows-2025, system: windows-x86_64 }
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container }}
    env:
      SYSTEM: ${{ matrix.system }}
    steps:
      - name: What a runner has and a container lacks
        if: matrix.container
        run: |
          apt-get update
          apt-get install -y --no-install-recommends ca-certificates curl git python3
          curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --default-toolchain none
          echo "$HOME/.cargo/bin" >> "$GITHUB_PATH"
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        if: ${{ !matrix.container }}
        with:
          python-version: "3.12"
      - run: rustup default stable && rustup update stable --no-self-update
      - run: scripts/package "$SYSTEM"
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.system }}
          path: target/dist
          if-no-files-found: error

  extension:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 22
      - run: scripts/extension
      - uses: actions/upload-artifact@v6
        with:
          name: extension
          path: target/velour.vsix
          if-no-files-found: error

  release:
    if: github.event_name == 'push'
    needs: [test, build, extension]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: dist
          merge-multiple: true
      - name: The tag is the version that was built
        run: test -f "dist/velour-${GITHUB_REF_NAME#v}-linux-x86_64.tar.gz"
      - name: A draft, to be looked over and published by hand
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          (cd dist && sha256sum -- * > ../SHA256SUMS)
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes dist/* SHA256SUMS
