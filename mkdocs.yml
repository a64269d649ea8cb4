site_name: mpsviz
site_description: An interactive workbench for multiple-point geostatistics
use_directory_urls: false
exclude_docs: scripts/

theme:
  font: false  # The site asks nothing of another host.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - index.md
  - Start here:
      - tutorials/first-ranking.md
      - tutorials/holes-to-volumes.md
      - tutorials/sensitivity.md
      - gallery.md
      - choosing.md
      - other-programs.md
      - glossary.md
  - Your data:
      - overview.md
      - data-page.md
      - preparing.md
      - files.md
      - keeping.md
  - Training images:
      - selection.md
      - fitting.md
      - images.md
  - Simulating:
      - simulate-page.md
      - realism.md
      - holes.md
      - direct-sampling.md
      - quilting.md
      - simulators.md
      - inputs.md
      - constraints.md
      - properties.md
  - Checking and answering:
      - validation.md
      - trust.md
      - compare-page.md
      - statistics.md
      - sweeps.md
      - answers.md
  - Teaching:
      - teaching.md
      - case-studies.md
  - Running it:
      - python.md
      - commands.md
      - serving.md
      - clusters.md
      - performance.md
      - development.md
  - Reference:
      - reference/python.md
      - reference/parameters.md
      - reference/commands.md
