version: "2"
run:
  timeout: 30m
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nolintlint
    - revive
    - unconvert
  settings:
    depguard:
      # The groups of docs/architecture.md. In lax mode, the longer of an allowed
      # and a denied prefix wins, and whatever matches neither is allowed.
      rules:
        scheduling:
          list-mode: lax
          files: ["**/internal/scheduling/**", "**/pkg/**", "**/apis/**", "!$test"]
          allow:
            - github.com/gradstable/gradstable/internal/scheduling/
            - github.com/gradstable/gradstable/internal/version
          deny:
            - pkg: github.com/gradstable/gradstable/internal/
              desc: what runs inside the scheduler stands on pkg/ and apis/ alone
        whatif:
          list-mode: lax
          files: ["**/internal/whatif/**"]
          allow:
            - github.com/gradstable/gradstable/internal/scheduling/
            - github.com/gradstable/gradstable/internal/textfile
            - github.com/gradstable/gradstable/internal/version
            - github.com/gradstable/gradstable/internal/whatif/
          deny:
            - pkg: github.com/gradstable/gradstable/internal/
              desc: whatif may use only the scheduling group
        paper:
          list-mode: lax
          files: ["**/internal/paper/**"]
          allow:
            - github.com/gradstable/gradstable/internal/paper/
            - github.com/gradstable/gradstable/internal/textfile
            - github.com/gradstable/gradstable/internal/version
          deny:
            - pkg: github.com/gradstable/gradstable/internal/
              desc: paper may use no other group
        testbed:
          list-mode: lax
          files: ["**/internal/testbed/**"]
          allow:
            - github.com/gradstable/gradstable/internal/testbed/
            - github.com/gradstable/gradstable/internal/textfile
            - github.com/gradstable/gradstable/internal/version
            - github.com/gradstable/gradstable/internal/whatif/
          deny:
            - pkg: github.com/gradstable/gradstable/internal/
              desc: testbed may use only the whatif group
        leaves:
          list-mode: lax
          files: ["**/internal/textfile/**", "**/internal/version/**"]
          deny:
            - pkg: github.com/gradstable/gradstable/
              desc: every group may use this package, so it uses none
        report:
          list-mode: lax
          files: ["**/internal/whatif/report/**"]
          deny:
            - pkg: github.com/gradstable/gradstable/internal/whatif/simulator
              desc: report takes figures, however they were made
            - pkg: github.com/gradstable/gradstable/internal/whatif/snapshot
              desc: report takes figures, however they were made
            - pkg: github.com/gradstable/gradstable/pkg/plugin
              desc: report takes figures, however they were made
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
