site_name: fuzzc
site_description: A compiler from graded Fuzz to NumPy, with proved differential privacy
site_dir: build/site
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: site/*.py
extra_css: [site/manual.css]

# A new page goes here, and in the README's table in the same order.
nav:
  - Overview: index.md
  - Tutorial:
      - From a CSV to a table: tutorial.md
      - Examples: examples/README.md
  - How-to recipes:
      - All recipes: how-to/README.md
      - Bound what a person contributes: how-to/bound-contributions.md
      - Group by keys that are private: how-to/private-keys.md
      - Find the top k: how-to/top-k.md
      - Follow each person's events in order: how-to/ordered-events.md
      - Run SQL: sql.md
      - Write a SQL query in Fuzz: how-to/sql-in-fuzz.md
      - Spend a given budget: how-to/spend-a-budget.md
      - Choose a ledger: how-to/choose-a-ledger.md
      - Publish error bars: how-to/error-bars.md
      - Train with DP-SGD: training.md
      - Publish a synthetic table: synthesis.md
      - Read from a database: how-to/read-a-database.md
      - Read Stata, SPSS and SAS files: how-to/read-survey-files.md
      - Run in a pipeline: pipelines.md
      - Work in a notebook: notebooks.md
      - Set up an editor: editors.md
  - Reference:
      - Language: language.md
      - Library: library.md
      - Several tables: relations.md
      - Errors: errors.md
      - Limits: limits.md
      - Commands: commands.md
      - fuzzc explain: explain.md
      - fuzzc accuracy: accuracy.md
      - fuzzc audit: audit.md
      - Generated modules: python.md
      - Python API: api.md
      - Tables: tables.md
      - CSV files: csv.md
      - Results as tables: frames.md
      - Ledgers: ledger.md
      - Glossary: glossary.md
  - Explanation:
      - Guarantees: guarantees.md
      - The verifier: verifier.md
      - Machine-checked proofs: proofs.md
      - Accounting: accounting.md
      - Samplers: samplers.md
      - Evidence of soundness: evidence.md
      - Measured error: measurements.md
      - Performance: performance.md
      - Architecture: architecture.md
  - Contributing: CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would come from another host
  icon:
    logo: material/book-open-variant
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'  # so that `sum[lo, hi](xs)` is found by `sum`
  - mkdocstrings:
      handlers:
        python:
          paths: [., runtime]
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
