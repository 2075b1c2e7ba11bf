site_name: pcbridge
site_description: Confidence intervals for causal effects after causal discovery
site_dir: build/site
use_directory_urls: false # so that the site also works from the disk
strict: true

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

nav:
  - index.md
  - Getting started:
      - install.md
      - Tutorial: tutorial.md
      - from-r.md
  - Using it:
      - robust.md
      - questions.md
      - few-rows.md
      - inputs.md
      - data.md
      - wide.md
      - graphs.md
      - effects.md
      - curves.md
      - survival.md
      - sensitivity.md
      - results.md
  - How it works:
      - method.md
      - orders.md
      - nonlinear.md
      - experiments.md
      - studies.md
      - paper.md
      - performance.md
  - Looking things up:
      - reference.md
      - api.md
      - upgrading.md
      - architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
