name: armabench
description: Gate each pull request against regressions, and keep a history of the default branch. See docs/ci.md.

inputs:
  token:
    description: For the comment and the history's branch. Only the step that runs none of your code gets it.
    default: ${{ github.token }}
  metric:
    description: time or instructions. By default, that of [tool.armabench] in pyproject.toml.
    default: ""
  branch:
    description: The branch that holds the history and its page.
    default: armabench-history
  working-directory:
    description: The folder of the project's pyproject.toml.
    default: .
  artifact:
    description: The name of the uploaded report, which must differ between the jobs of one workflow.
    default: armabench

runs:
  using: composite
  steps:
    - name: Install
      id: install
      shell: bash
      run: |
        if ! command -v valgrind >/dev/null && command -v apt-get >/dev/null; then
          as_root=$([ "$(id -u)" = 0 ] || echo sudo)
          $as_root apt-get update -qq && $as_root apt-get install -y -qq valgrind
        fi
        python -P -m pip install --quiet "$GITHUB_ACTION_PATH"
    # A pull request finds only its own caches and its target's, so pushes write this one too.
    - name: Keep the compiled kernels
      uses: actions/cache@v5
      with:
        path: |
          ~/.cache/armabench/*
          !~/.cache/armabench/builds
        key: armabench-${{ runner.os }}-${{ runner.arch }}-${{ github.run_id }}-${{ inputs.artifact }}
        restore-keys: armabench-${{ runner.os }}-${{ runner.arch }}-
    - name: Measure
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        METRIC: ${{ inputs.metric }}
      run: armabench ci measure --out "$RUNNER_TEMP/armabench-out" ${METRIC:+"--metric=$METRIC"}
    - name: Publish
      if: >-
        !cancelled() && steps.install.outcome == 'success' &&
        (!github.event.pull_request || github.event.pull_request.head.repo.full_name == github.repository)
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        METRIC: ${{ inputs.metric }}
        BRANCH: ${{ inputs.branch }}
        GH_TOKEN: ${{ inputs.token }}
      run: armabench ci publish --out "$RUNNER_TEMP/armabench-out" "--branch=$BRANCH" ${METRIC:+"--metric=$METRIC"}
    - name: Upload the report
      if: ${{ !cancelled() }}
      uses: actions/upload-artifact@v6
      with:
        name: ${{ inputs.artifact }}
        path: ${{ runner.temp }}/armabench-out
        if-no-files-found: ignore
