# The same linters as in CI, from the environment that make builds.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy, lintr, shellcheck and actionlint
        entry: make lint
        language: system
        pass_filenames: false
        files: (\.(py|R|sh|ya?ml|toml)|^\.ci/run)$
