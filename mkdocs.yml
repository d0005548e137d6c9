site_name: tsaet
site_description: Find unusual days and periods in time series, without guessing how many there are
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: datasets/*

theme:
  name: material
  font: false  # nothing is fetched from other sites
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight
  - toc: { permalink: true }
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
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            members_order: source
            filters: ["!^_"]
            separate_signature: true

nav:
  - Start here: index.md
  - Two jobs:
      - "Wearables: a week of illness": illness.md
      - "Air quality: a validated table": air-quality.md
  - Tasks:
      - One series: guide.md
      - Events: events.md
      - Faults and neighbours: instruments.md
      - Weather and holidays: covariates.md
      - A named period: effect.md
      - Files: files.md
      - Reports: reports.md
      - Cohorts: cohorts.md
      - Monitoring: monitoring.md
      - scikit-learn: scikit-learn.md
  - Methods:
      - Published and refined: method.md
      - Adaptive: adaptive.md
      - The monitor's: monitor-method.md
      - Benchmarks: benchmarks.md
      - Reproducing the paper: reproduction.md
      - Notebooks: notebooks/README.md
      - Data sets: datasets/README.md
  - Reference:
      - Command line: command-line.md
      - Python: python.md
      - API: api.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
      - Changelog: CHANGELOG.md
      - Contributing: CONTRIBUTING.md
