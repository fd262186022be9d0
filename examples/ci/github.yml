name: instar
on: pull_request
permissions:
  contents: read
jobs:
  instar:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 2
      - uses: OWNER/instar@main
