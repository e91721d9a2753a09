site_name: dmw
strict: true
use_directory_urls: false # so that the site also works from a folder
exclude_docs: "*.py"
validation:
  nav: {omitted_files: warn}
  links: {anchors: warn, unrecognized_links: warn}
theme:
  name: readthedocs
  highlightjs: false # nothing is loaded from elsewhere
  navigation_depth: 2
extra_css: [site.css]
markdown_extensions: [{toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [mac, dmw_phy]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
nav:
  - Getting started: [index.md, install.md, first-run.md, tutorial.md]
  - "Guides: experiments":
      [sweeps.md, plots.md, report.md, wifi.md, flows.md, rooms.md, traces.md, bench.md, learning.md]
  - "Guides: radios":
      [virtual-radio.md, testbed.md, survey.md, radios.md, hosts.md, emulation.md, ip.md, captures.md, companion.md]
  - "Guides: dmw itself": [upgrading.md, contributing.md, access-method.md]
  - Explanation:
      [max-weight.md, protocol.md, filled-frame.md, choosing.md, paper.md, loopback.md, architecture.md]
  - Reference:
      - glossary.md
      - config.md
      - radio-keys.md
      - results.md
      - policies.md
      - api.md
      - docstrings.md
      - trace-files.md
      - formats.md
      - messages.md
      - phy.md
      - benchmarks.md
