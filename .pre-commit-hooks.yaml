- id: instar
  name: instar
  description: Refuse a commit that clients can notice, unless the change was accepted
  entry: instar check --staged --fail-on incompatible
  language: system
  # A deleted file is a change too, and pre-commit would not run the hook for it.
  always_run: true
  pass_filenames: false
  stages: [pre-commit]

- id: instar-claim
  name: instar, if the message claims no functional change
  description: Refuse a commit that clients can notice, if its message says that they cannot
  entry: instar check --staged --fail-on incompatible --if-claimed
  language: system
  stages: [commit-msg]
