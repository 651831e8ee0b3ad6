site_name: beatprint
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder
exclude_docs: scripts/
hooks: [docs/scripts/outside_pages.py]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false  # the site asks nothing of the network
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - Use:
      - labelling.md
      - formats.md
      - reports.md
      - review.md
      - notebook.md
      - hrv.md
      - cohorts.md
      - denoising.md
      - simulation.md
      - training.md
      - evaluation.md
      - changelog.md
  - Understand:
      - method.md
      - transforms.md
      - accuracy.md
      - speed.md
      - model-card.md
      - data.md
      - glossary.md
  - Look up:
      - api.md
      - commands.md
  - Develop:
      - architecture.md
      - extending.md
