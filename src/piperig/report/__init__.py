"""Results as people read them: text, tables, figures and the HTML report."""
