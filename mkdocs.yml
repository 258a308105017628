# scripts/build-site builds the manual from this. The README lists the pages in the same order.
site_name: distsim
site_description: A simulator of synchronous distributed algorithms
site_dir: build/site
use_directory_urls: false # so that the site can be read straight from the disk
strict: true
hooks: [scripts/manual/hooks.py]

theme:
  name: material
  font: false # no request leaves the reader's machine
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # the anchors of GitHub

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /source/**

nav:
  - Home: index.md
  - Tutorials:
      - Write and check an algorithm: tutorial.md
      - Break an algorithm: breaking.md
      - Gallery of examples: gallery.md
  - How-to guides:
      - Write programs and protocols: protocols.md
      - Build algorithms out of algorithms: composing.md
      - Run sweeps and compare: results-folder.md
      - Make figures and replays: report.md
      - Find counterexamples: faults.md
      - Get a good packing: pack.md
      - Run on Ray: ray.md
      - Run large inputs: large-inputs.md
      - Contribute: contributing.md
  - Reference:
      - Python interface: api.md
      - Scenario keys: scenario.md
      - Input formats: formats.md
      - Built-in protocols: built-in.md
      - Between releases: compatibility.md
  - Explanation:
      - The model: model.md
      - The main job: kcs-pip.md
      - Recolor: recolor.md
      - What it measures: results.md
      - Departures from the paper: departures.md
      - Hypergraph matching: hypergraph-matching.md
      - Stochastic packing: sksp.md
      - Demands on a tree: ufp-tree.md
      - Submodular objectives: submodular.md
      - Performance: performance.md
      - Architecture: architecture.md
