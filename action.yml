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
  python:
    description: >-
      The Python that has your project's dependencies, as a path or a command, such as .venv/bin/python or
      "poetry run python". armabench is installed beside them.
    default: python
  artifact:
    description: >-
      The name of the uploaded report, which must differ between the jobs of one workflow. The default gets a number
      for each leg of a matrix, and for each further use in a job.
    default: armabench

runs:
  using: composite
  steps:
    - name: Install
      id: install
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        PYTHON: ${{ inputs.python }}
        ARTIFACT: ${{ inputs.artifact }}
        LEG: ${{ strategy.job-total > 1 && format('-{0}', strategy.job-index) || '' }}
      run: |
        if ! command -v valgrind >/dev/null && command -v apt-get >/dev/null; then
          as_root=$([ "$(id -u)" = 0 ] || echo sudo)
          $as_root apt-get update -qq && $as_root apt-get install -y -qq valgrind
        fi
        if [ -x "$PYTHON" ]; then words=("$PYTHON"); else read -ra words <<<"$PYTHON"; fi
        python=$("${words[@]}" -c 'import sys; print(sys.executable, end="")')
        if "$python" -P -m pip --version >/dev/null 2>&1 || "$python" -P -m ensurepip >/dev/null 2>&1; then
          "$python" -P -m pip install --quiet "$GITHUB_ACTION_PATH"
        else
          uv pip install --quiet --python "$python" "$GITHUB_ACTION_PATH"
        fi
        use=1 out="$RUNNER_TEMP/armabench-out" suffix=$LEG
        until [ ! -e "$out" ]; do use=$((use + 1)) out="$RUNNER_TEMP/armabench-out-$use" suffix="$LEG-use-$use"; done
        mkdir "$out"
        [ "$ARTIFACT" != armabench ] || ARTIFACT+=$suffix
        printf '%s\n' "python=$python" "use=$use" "out=$out" "artifact=$ARTIFACT" >>"$GITHUB_OUTPUT"
    # A pull request finds only its own caches and its target's, so pushes write this one too.
    - name: Keep the compiled kernels
      uses: actions/cache@v5
      with:
        path: |
          ~/.cache/armabench/*
          !~/.cache/armabench/builds
        key: armabench-${{ runner.os }}-${{ runner.arch }}-${{ github.run_id }}-${{ steps.install.outputs.artifact }}
        restore-keys: armabench-${{ runner.os }}-${{ runner.arch }}-
    - name: Measure
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        PYTHON: ${{ steps.install.outputs.python }}
        OUT: ${{ steps.install.outputs.out }}
        METRIC: ${{ inputs.metric }}
      # With exec, the runner's signal reaches armabench when the job is cancelled.
      run: exec "$PYTHON" -P -m armabench ci measure --out "$OUT" ${METRIC:+"--metric=$METRIC"}
    - name: Publish
      if: >-
        !cancelled() && steps.install.outcome == 'success' &&
        (!github.event.pull_request || github.event.pull_request.head.repo.full_name == github.repository)
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        PYTHON: ${{ steps.install.outputs.python }}
        OUT: ${{ steps.install.outputs.out }}
        METRIC: ${{ inputs.metric }}
        BRANCH: ${{ inputs.branch }}
        ARMABENCH_MATRIX: ${{ toJSON(matrix) }}
        ARMABENCH_USE: ${{ steps.install.outputs.use }}
        GH_TOKEN: ${{ inputs.token }}
      run: exec "$PYTHON" -P -m armabench ci publish --out "$OUT" "--branch=$BRANCH" ${METRIC:+"--metric=$METRIC"}
    - name: Upload the report
      if: ${{ !cancelled() && steps.install.outcome == 'success' }}
      uses: actions/upload-artifact@v6
      with:
        name: ${{ steps.install.outputs.artifact }}
        path: ${{ steps.install.outputs.out }}
        if-no-files-found: ignore
