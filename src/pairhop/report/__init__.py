"""The kit that shows results: tables, formulas, figures and pages. It knows no question."""
