"""The methods as they were run, in paragraphs that a paper could use.

Works are cited by author and year, as in `report/documents/references.py`. Formulas are put into words,
and a report gives them as typed in its annex.
"""
