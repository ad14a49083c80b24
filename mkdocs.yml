site_name: pqframe
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: readthedocs

nav:
  - Get started:
      - Install: index.md
      - tutorial.md
  - How-to:
      - fit.md
      - selection.md
      - methods.md
      - survival.md
      - multi-task.md
      - operators.md
      - covariance.md
      - sklearn.md
      - switching.md
      - dask.md
      - plugins.md
      - solver-parts.md
      - checking.md
  - Reference:
      - models.md
      - cli.md
      - files.md
      - model-file.md
      - parts.md
      - Python API:
          - api.md
          - api-adapters.md
          - api-parts.md
      - platforms.md
      - limits.md
  - How it works:
      - architecture.md
      - compiled-loop.md
      - benchmarks.md
      - paper.md

# With `strict`, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - .ci/site_links.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [.ci/site_docstrings.py]
            docstring_style: null
            filters: public
            members_order: source
            inherited_members: true
            merge_init_into_class: true
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
