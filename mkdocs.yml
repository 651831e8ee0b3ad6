site_name: beatprint
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder
exclude_docs: scripts/
hooks: [docs/scripts/outside_pages.py, docs/scripts/reference.py]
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
  - Label my recordings:
      - labelling.md
      - formats.md
      - cohorts.md
      - streams.md
      - reports.md
      - notebook.md
  - Measure:
      - measuring.md
      - hrv.md
      - denoising.md
      - transforms.md
  - Review:
      - review.md
  - Train, adapt and evaluate:
      - training.md
      - evaluation.md
      - data.md
      - simulation.md
  - Trust it:
      - accuracy.md
      - speed.md
      - method.md
      - model-card.md
  - Change it:
      - extending.md
      - architecture.md
  - Look up:
      - commands.md
      - api.md
      - glossary.md
      - changelog.md
