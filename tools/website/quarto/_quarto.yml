project:
  type: website
metadata-files: [_sidebar.yml]

website:
  title: hetnb
  search: false # Quarto's needs a server; assets/search.js does not
  page-navigation: true
  sidebar: {style: docked, collapse-level: 1}

lang: en
# Read Markdown as JupyterLab does.
from: "markdown+gfm_auto_identifiers+lists_without_preceding_blankline+autolink_bare_uris\
  -blank_before_header-blank_before_blockquote-citations-example_lists-fancy_lists\
  -implicit_figures-raw_tex-smart-subscript-superscript-simple_tables-multiline_tables"
html-math-method: gladtex # leaves the TeX in <eq> elements, for finish.py
html-table-processing: none
tbl-colwidths: false
highlight-style: github

format:
  html:
    theme: [default, content.scss, page.scss]
    page-layout: full
    grid: {sidebar-width: 300px}
    toc: true
    toc-depth: 2
    toc-location: left
    citations-hover: false
    footnotes-hover: false
    crossrefs-hover: false
  revealjs:
    theme: [default, content.scss, deck.scss]
    width: 1280
    height: 720
    margin: 0.08
    auto-stretch: false # assets/deck.js fits each slide
    code-line-numbers: false
    controls: true
    slide-number: c/t
    html-math-method: gladtex
    scroll-view: {activation-width: 0}
