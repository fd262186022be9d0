instar:
  image: rust:latest
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  variables:
    GIT_DEPTH: 0
    CARGO_INSTALL_ROOT: $CI_PROJECT_DIR/.instar
  cache:
    key: instar
    paths: [.instar]
    when: always
  before_script:
    - cargo install --locked --git "$INSTAR_REPOSITORY" instar
    - export PATH="$CARGO_INSTALL_ROOT/bin:$PATH"
  script:
    - |
      base=$CI_MERGE_REQUEST_DIFF_BASE_SHA
      if [ "$CI_MERGE_REQUEST_EVENT_TYPE" != detached ]; then base=HEAD^1; fi
      instar check "$base" HEAD --also gitlab=instar.json --also html=instar.html
  allow_failure:
    exit_codes: 3
  artifacts:
    when: always
    expose_as: instar
    paths: [instar.html]
    reports:
      codequality: instar.json
