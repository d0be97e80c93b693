"""Rules as text: checked against the language of rules.py, and never executed by Python."""
