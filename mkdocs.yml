site_name: hpngcheck
theme: readthedocs
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  anchors: warn
extra_css: [site.css]
plugins:
  - search: { separator: '[\s\-\[\]()=,]+' } # so that `shortfall[a,b](t)` is found by its name
hooks: [scripts/generated_pages.py]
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
      - how-to/strategy.md
      - how-to/ci.md
      - how-to/import.md
      - how-to/slow.md
  - Reference:
      - reference/plants.md
      - reference/laws.md
      - reference/xml.md
      - reference/formats.md
      - reference/nonlinear-rates.md
      - reference/inspect.md
      - reference/properties.md
      - reference/quantities.md
      - reference/schedulers.md
      - reference/settings.md
      - reference/solve.md
      - reference/install.md
      - reference/commands.md
      - reference/simulation.md
      - reference/splitting.md
      - reference/experiments.md
      - reference/parallel.md
      - reference/python.md
      - reference/limits.md
      - reference/results.md
      - reference/fields.md
      - reference/explanations.md
      - reference/pictures.md
      - reference/classes.md
      - reference/coloured.md
      - reference/coloured-runs.md
      - reference/processes.md
  - How it works:
      - how-it-works/semantics.md
      - how-it-works/guarantees.md
      - how-it-works/sampling.md
      - how-it-works/benchmarks.md
      - how-it-works/comparison.md
  - For developers:
      - developers/architecture.md
      - developers/releases.md
      - developers/soundness.md
