site_name: chenmanning
site_description: A fast neural transition-based dependency parser
strict: true

# The site has the repository's own layout, so that every link works in both.
docs_dir: .
site_dir: build/site
exclude_docs: |
  *
  !/README.md
  !/CHANGELOG.md
  !/CONTRIBUTING.md
  !/docs/*.md
  !/docs/*.png
  !/docs/*.svg
  !/docs/*.yaml
  !/chenmanning/english/README.md

theme:
  name: readthedocs

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - README.md
  - docs/install.md
  - docs/text.md
  - docs/trees.md
  - docs/corpus.md
  - docs/training.md
  - docs/more-accuracy.md
  - docs/teaching.md
  - Look something up:
      - docs/cli.md
      - docs/config.md
      - docs/api.md
      - docs/formats.md
      - docs/documents.md
      - chenmanning/english/README.md
      - docs/results.md
      - docs/speed.md
      - docs/migrating.md
      - CHANGELOG.md
  - Work on the code:
      - Contributing: CONTRIBUTING.md
      - docs/architecture.md

plugins:
  - search
  - same-dir
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            members_order: source
