# Gate your own algorithm on each pull request. Save this as .github/workflows/gate.yml, and set the two values below.
name: Performance gate

on: pull_request

permissions:
  contents: read

env:
  ALGORITHM: my_algorithm.py:lu_solve
  ARMABENCH: git+https://github.com/OWNER/armabench@COMMIT # where you get armabench from

jobs:
  gate:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # the full history, for the base and for bisect
          submodules: recursive
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install
        # Add your project's dependencies here. armabench builds the project itself, once for each side.
        run: |
          sudo apt-get update -qq && sudo apt-get install -y -qq valgrind
          pip install "$ARMABENCH"
      - uses: actions/cache@v5 # the compiled kernels
        with:
          path: |
            ~/.cache/armabench/*
            !~/.cache/armabench/builds
          key: armabench-${{ runner.arch }}-${{ github.run_id }}
          restore-keys: armabench-${{ runner.arch }}-
      - name: Compare
        # HEAD is the pull request merged into its target, so its first parent is the target as it is now.
        # Add --problem for a solver, a likelihood or a forecast, and --build COMMAND if pip cannot build your project.
        run: armabench compare HEAD^1 HEAD --algorithm "$ALGORITHM" --metric instructions
      - name: Summarize
        if: ${{ !cancelled() }}
        run: cat armabench-out/comparison.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: comparison
          path: armabench-out # with both sides' profiles
