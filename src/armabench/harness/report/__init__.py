"""Reports: verdicts.json, terminal and Markdown tables, JUnit XML, and the HTML page."""
