name: instar
description: Prove that a change to a C program keeps its behaviour, or show where it does not
branding: { icon: check-circle, color: green }

inputs:
  base:
    description: The old version. By default, the commit that the pull request or push builds on.
  args:
    description: More options for `instar check`, separated by spaces, such as `--allow none -- src`
  working-directory:
    description: The folder of the project, if it is not the top of the repository
    default: .
  fail-on:
    description: The mildest verdict that fails the job, `unproven` or `incompatible`; or `never`
    default: incompatible
  upload-sarif:
    description: >-
      Whether findings go to code scanning, which needs `security-events: write`. If not, they are
      annotations of the job.
    default: "false"

outputs:
  verdict:
    description: The worst verdict that nobody has accepted
    value: ${{ steps.check.outputs.verdict }}
  reports:
    description: A folder that holds report.html, report.json, report.md and report.sarif
    value: ${{ steps.check.outputs.reports }}

runs:
  using: composite
  steps:
    # An instar on the PATH is used as it is. Otherwise this action's own sources are built, once.
    - id: find
      shell: bash
      run: |
        if ! command -v instar > /dev/null; then
          cd "$GITHUB_ACTION_PATH"
          sources=$(find Cargo.toml Cargo.lock crates -type f | sort | git hash-object --stdin-paths)
          echo "key=$(git hash-object --stdin <<< "$sources")" >> "$GITHUB_OUTPUT"
          echo "$RUNNER_TEMP/instar/bin" >> "$GITHUB_PATH"
        fi
    - id: cache
      if: steps.find.outputs.key != ''
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/instar
        key: instar-${{ runner.os }}-${{ runner.arch }}-${{ steps.find.outputs.key }}
    - id: build
      if: steps.find.outputs.key != '' && steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        rustup toolchain install stable --profile minimal --no-self-update
        cargo +stable install --locked --path crates/instar --root "$RUNNER_TEMP/instar"

    - id: base
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        BASE: ${{ inputs.base }}
        PULL_HEAD: ${{ github.event.pull_request.head.sha }}
        PULL_BASE: ${{ github.event.pull_request.base.sha }}
        BEFORE: ${{ github.event.merge_group.base_sha || github.event.before }}
      run: |
        has() { git cat-file -e "$1^{commit}" 2> /dev/null; }
        head=$(git rev-parse HEAD)
        second_parent=$(git cat-file commit HEAD | sed -n '/^$/q; s/^parent //p' | sed -n 2p)
        if [ -n "$BASE" ]; then
          base=$BASE
        elif [ -n "$PULL_HEAD" ] && [ "$second_parent" = "$PULL_HEAD" ]; then
          # The trial merge. The event's base can be older than its first parent, and the pull
          # request would then be blamed for what others merged in between.
          base=HEAD^1
        elif [ "$head" = "$PULL_HEAD" ]; then
          if [ "$(git rev-parse --is-shallow-repository)" = true ]; then
            git fetch --quiet --no-tags --unshallow origin "$head" "$PULL_BASE"
          fi
          base=$(git merge-base "$PULL_BASE" HEAD)
        elif [ -n "$PULL_HEAD" ]; then
          echo "::error::The pull request is not what is checked out; give the input \`base\`."
          exit 1
        elif [ -n "${BEFORE//0/}" ]; then
          base=$BEFORE
        else
          base=HEAD^1
        fi
        if has "$base"; then
          :
        elif [ "$base" = HEAD^1 ]; then
          git fetch --quiet --no-tags --depth=2 origin "$head"
        else
          git fetch --quiet --no-tags --depth=1 origin -- "$base"
          base=FETCH_HEAD
        fi
        commit=$(git rev-parse --verify --end-of-options "$base^{commit}")
        echo "commit=$commit" >> "$GITHUB_OUTPUT"

    - id: check
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        BASE: ${{ steps.base.outputs.commit }}
        ARGS: ${{ inputs.args }}
        FAIL_ON: ${{ inputs.fail-on }}
        UPLOAD: ${{ inputs.upload-sarif }}
      run: |
        reports=$(mktemp -d "$RUNNER_TEMP/instar-reports.XXXXXX")
        read -r -d '' -a args <<< "$ARGS" || true
        code=0
        instar check "$BASE" HEAD --repo . --fail-on "$FAIL_ON" --format markdown \
          --also "html=$reports/report.html" --also "json=$reports/report.json" \
          --also "sarif=$reports/report.sarif" --also "github=$reports/annotations" \
          "${args[@]}" > "$reports/report.md" || code=$?
        case $code in 0 | 1 | 3) ;; *) exit "$code" ;; esac
        cat "$reports/report.md" >> "$GITHUB_STEP_SUMMARY"
        if [ "$UPLOAD" != true ]; then cat "$reports/annotations"; fi
        verdict=$(sed -n 's/^  "outstanding": "\(.*\)",$/\1/p' "$reports/report.json")
        printf '%s\n' "verdict=$verdict" "reports=$reports" "code=$code" >> "$GITHUB_OUTPUT"
    - if: inputs.upload-sarif == 'true'
      uses: github/codeql-action/upload-sarif@v4
      with:
        sarif_file: ${{ steps.check.outputs.reports }}/report.sarif
        category: instar/${{ inputs.working-directory }}
    - id: verdict
      shell: bash
      env:
        CODE: ${{ steps.check.outputs.code }}
        VERDICT: ${{ steps.check.outputs.verdict }}
      run: |
        echo "The change is $VERDICT; the job's summary has the report."
        exit "$CODE"
