site_name: hpngcheck
theme: readthedocs
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  anchors: warn
hooks: [scripts/commands_page.py]
markdown_extensions:
  - toc: # the anchors of GitHub, so that links work in both places
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
  - pymdownx.highlight: { use_pygments: true }
  - pymdownx.superfences
nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/size.md
      - how-to/cost.md
      - how-to/data.md
      - how-to/rare.md
      - how-to/compare.md
      - choices.md
      - how-to/ci.md
      - how-to/import.md
      - how-to/slow.md
  - Reference:
      - install.md
      - plants.md
      - models.md
      - properties.md
      - quantities.md
      - command-line.md
      - commands.md
      - solve.md
      - simulation.md
      - inspect.md
      - experiments.md
      - explanations.md
      - pictures.md
      - reports.md
      - python.md
      - formats.md
      - classes.md
      - nonlinear-rates.md
      - rare-events.md
      - coloured.md
      - coloured-runs.md
      - processes.md
      - parallel.md
      - limits.md
      - completion.md
  - How it works:
      - semantics.md
      - guarantees.md
      - sampling.md
      - reductions.md
      - benchmarks.md
      - comparison.md
  - For developers:
      - architecture.md
      - soundness.md
