"""The geometry of the page's charts, which the templates draw as SVG."""
