# `make docs` builds this into site/, which opens from disk: site/index.html.
site_name: bayes-ssr
site_description: Stress-strength reliability from data
use_directory_urls: false
hooks: [tools/site_hooks.py]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.top, content.code.copy]

validation:
  anchors: warn
  omitted_files: warn

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocs-jupyter:
      include: ["*.ipynb"]
      include_source: true
      cache: false
      custom_mathjax_url: "data:,"  # The notebooks have no LaTeX, so fetch nothing to set it.
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            heading_level: 3
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - Using it:
      - files.md
      - models.md
      - specimens.md
      - families.md
      - quantities.md
      - priors.md
      - earlier_data.md
      - results.md
      - design_values.md
      - plots.md
      - explore.md
      - pymc.md
      - studies.md
      - your_paper.md
  - Notebooks: []  # filled in by the hook
  - How far to trust it:
      - methods.md
      - papers.md
      - validation.md
      - coverage.md
      - performance.md
  - Reference:
      - api.md
      - formats.md
      - glossary.md
      - architecture.md
