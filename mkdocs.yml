site_name: rrapdsl
site_description: A language and solver for reliability-redundancy allocation, with proven bounds
site_dir: build/site
# So that the site also opens from a folder, with no server.
use_directory_urls: false

theme:
  name: material
  # Web fonts would be fetched from the network.
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css:
  - stylesheet.css

hooks:
  - scripts/site_files.py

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
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /repository/

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/engineer.md
      - tutorials/planner.md
      - tutorials/researcher.md
      - tutorials/referee.md
  - How to:
      - how-to/examples.md
      - how-to/data-files.md
      - how-to/fault-trees.md
      - how-to/reports.md
      - how-to/analysis.md
      - how-to/trade-offs.md
      - how-to/what-if.md
      - how-to/studies.md
      - how-to/certificates.md
      - how-to/pyomo.md
  - Language:
      - reference/language.md
      - reference/components.md
      - reference/structures.md
      - reference/goals.md
      - reference/tables.md
      - reference/warnings.md
  - Reference:
      - reference/commands.md
      - reference/json.md
      - reference/python.md
      - reference/algorithms.md
      - reference/certificates.md
      - reference/models.md
      - reference/claims.md
      - reference/performance.md
      - reference/limits.md
      - reference/alternatives.md
  - Theory:
      - theory/subsystems.md
      - theory/structures.md
      - theory/proof.md
      - theory/worked-example.md
      - theory/proof-discrete.md
      - theory/relaxation.md
      - theory/lagrangian.md
      - theory/assemblies.md
      - theory/pyomo.md
      - theory/glossary.md
      - theory/bibliography.md
  - Project:
      - Changelog: repository/CHANGELOG.md
      - Contributing: repository/CONTRIBUTING.md
      - developers/architecture.md
      - developers/adding-a-subsystem.md
      - developers/adding-an-algorithm.md
